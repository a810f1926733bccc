// Usage: npm install && node client.js [ADDRESS]
import { fileURLToPath } from "node:url";
import grpc from "@grpc/grpc-js";
import protoLoader from "@grpc/proto-loader";

const proto = fileURLToPath(new URL("../../proto/minsum/v1/minsum.proto", import.meta.url));
const { MinSumService } = grpc.loadPackageDefinition(protoLoader.loadSync(proto, { longs: String })).minsum.v1;
const client = new MinSumService(process.argv[2] ?? "127.0.0.1:50051", grpc.credentials.createInsecure());

const settle = (resolve, reject) => (error, response) => (error ? reject(error) : resolve(response));

// A solve streams progress, then chunks, then diagnostics.
async function solve(method, request, field) {
  const chunks = [];
  for await (const { chunk, diagnostics } of client[method](request)) {
    if (chunk) chunks.push(chunk[field]);
    if (diagnostics && !diagnostics.converged) throw new Error(diagnostics.notes.join(" "));
  }
  return chunks.flat();
}

await new Promise((resolve, reject) => {
  const upload = client.UploadGraph(settle(resolve, reject));
  upload.write({ header: { name: "triangle", size: 3 } });
  upload.end({ edges: { sources: { texts: ["a", "b", "a"] }, targets: { texts: ["b", "c", "c"] }, weights: [2, 2, 3] } });
});
const graph = { name: "triangle" };
const circuit = { injections: { nodes: { texts: ["a", "c"] }, values: [1, -1] } };
const pairs = { sources: { texts: ["a"] }, targets: { texts: ["c"] } };
const voltages = await solve("SolveVoltage", { graph, circuit }, "voltages");
const flows = await solve("SolveFlow", { graph, circuit }, "flows");
const resistances = await solve("SolveResistance", { graph, pairs }, "resistances");

await new Promise((resolve, reject) => client.LoadGraph({ name: "plate", generator: "grid:1000x1000" }, settle(resolve, reject)));
const fixed = { nodes: { integers: [0, 999999] }, values: [1, 0] };
const plate = await solve("SolveVoltage", { graph: { name: "plate" }, circuit: { fixed } }, "voltages");

console.log(JSON.stringify({ voltages, flows, resistances, plateValues: plate.length, plateCorner: plate[999] }));
client.close();
