// A client of minsum in Go. It uploads a triangle, and prints its voltages and flows as JSON.
//
// Usage: go generate && go run . [ADDRESS]
package main

//go:generate protoc -I ../../proto --go_out=. --go_opt=module=minsum --go-grpc_out=. --go-grpc_opt=module=minsum minsum/v1/minsum.proto

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"os/signal"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	minsumv1 "minsum/v1"
)

func main() {
	address := "127.0.0.1:50051"
	if len(os.Args) > 1 {
		address = os.Args[1]
	}
	if err := run(address); err != nil {
		log.Fatal(err)
	}
}

func run(address string) error {
	connection, err := grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		return err
	}
	defer connection.Close()
	client := minsumv1.NewMinSumServiceClient(connection)
	ctx, cancel := signal.NotifyContext(context.Background(), os.Interrupt) // Ctrl-C cancels the work on the server.
	defer cancel()

	edges := &minsumv1.Edges{Sources: ids("a", "b", "a"), Targets: ids("b", "c", "c"), Weights: []float64{2, 2, 3}}
	if err := upload(ctx, client, "triangle", edges); err != nil {
		return err
	}
	graph := &minsumv1.GraphRef{Source: &minsumv1.GraphRef_Name{Name: "triangle"}}
	circuit := &minsumv1.Circuit{Injections: &minsumv1.NodeValues{Nodes: ids("a", "c"), Values: []float64{1, -1}}}

	voltages := map[string]float64{}
	voltageStream, err := client.SolveVoltage(ctx, &minsumv1.SolveVoltageRequest{Graph: graph, Circuit: circuit})
	if err != nil {
		return err
	}
	err = receive(voltageStream.Recv, func(response *minsumv1.SolveVoltageResponse) {
		for row, node := range response.GetChunk().GetNodes().GetTexts() {
			voltages[node] = response.GetChunk().GetVoltages()[row]
		}
	})
	if err != nil {
		return err
	}

	var flows []float64
	flowStream, err := client.SolveFlow(ctx, &minsumv1.SolveFlowRequest{Graph: graph, Circuit: circuit})
	if err != nil {
		return err
	}
	err = receive(flowStream.Recv, func(response *minsumv1.SolveFlowResponse) {
		flows = append(flows, response.GetChunk().GetFlows()...)
	})
	if err != nil {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(map[string]any{"voltages": voltages, "flows": flows})
}

func ids(texts ...string) *minsumv1.NodeIds {
	return &minsumv1.NodeIds{Texts: texts}
}

// upload sends a header and one chunk of edges. A large graph takes more chunks, of about 1 MiB each.
func upload(ctx context.Context, client minsumv1.MinSumServiceClient, name string, edges *minsumv1.Edges) error {
	stream, err := client.UploadGraph(ctx)
	if err != nil {
		return err
	}
	for _, request := range []*minsumv1.UploadGraphRequest{
		{Part: &minsumv1.UploadGraphRequest_Header{Header: &minsumv1.UploadHeader{Name: name}}},
		{Part: &minsumv1.UploadGraphRequest_Edges{Edges: edges}},
	} {
		if err := stream.Send(request); errors.Is(err, io.EOF) {
			break // the server has refused the upload, and CloseAndRecv says why
		} else if err != nil {
			return err
		}
	}
	_, err = stream.CloseAndRecv()
	return err
}

// receive reads a solve's stream: progress, then chunks, then diagnostics. An answer that has not converged still
// ends with the status OK, so it becomes an error here.
func receive[Response interface{ GetDiagnostics() *minsumv1.Diagnostics }](
	next func() (Response, error), use func(Response),
) error {
	for {
		response, err := next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if diagnostics := response.GetDiagnostics(); diagnostics != nil && !diagnostics.GetConverged() {
			return fmt.Errorf("the solve did not converge: %v", diagnostics.GetNotes())
		}
		use(response)
	}
}
