package io.minsum.neo4j.call;

import com.google.protobuf.Message;
import io.grpc.MethodDescriptor;
import io.grpc.MethodDescriptor.PrototypeMarshaller;
import io.minsum.neo4j.catalog.Caller;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/**
 * One question to the service, from which its stream, stats and write procedures follow.
 *
 * @param method the RPC
 * @param parameters what the configuration may hold, and where that goes in the request
 * @param table the field of the responses that holds the rows, such as "chunk"
 * @param values the column of that table which stats sums up and write stores
 * @param row makes a row of stream
 */
public record Question<R>(
    MethodDescriptor<? extends Message, ? extends Message> method,
    Parameter parameters,
    String table,
    String values,
    Function<Cells, R> row) {

  private static final Parameter OF_EVERY_QUESTION =
      Parameter.all(Parameter.key("workLimit", "work_limit"), Parameter.unsent("allowStale"));
  private static final Parameter WRITE = Parameter.unsent("writeProperty");

  /** Saves sending the ids of nodes, where no node is looked up. */
  private static final Parameter WITHOUT_IDS =
      Parameter.custom(
          (call, request) -> {
            if (request.getDescriptorForType().findFieldByName("omit_ids") != null) {
              Parameter.set(request, "omit_ids", true);
            }
          });

  public Stream<R> stream(Caller caller, String graphName, Map<String, Object> configuration) {
    Call call = begin(caller, graphName, configuration);
    return rows(call, ask(call, method)).map(row);
  }

  public Stream<Stats> stats(Caller caller, String graphName, Map<String, Object> configuration) {
    Call call = begin(caller, graphName, configuration, WITHOUT_IDS);
    Answer answer = ask(call, method);
    return Stream.of(Stats.of(answer.column(values), answer.report(), call.notes()));
  }

  /** For a table with the column "nodes". */
  public Stream<Write.Nodes> writeNodes(
      Caller caller, String graphName, Map<String, Object> configuration) {
    Call call = begin(caller, graphName, configuration, WRITE);
    Write write = new Write(call);
    Answer answer = ask(call, method);
    long count = write.set(rows(call, answer), cells -> cells.node("nodes"), values);
    return Stream.of(new Write.Nodes(count, answer.report(), call.notes()));
  }

  /** For a table whose rows are edges. */
  public Stream<Write.Relationships> writeRelationships(
      Caller caller, String graphName, Map<String, Object> configuration) {
    Call call = begin(caller, graphName, configuration, WRITE, WITHOUT_IDS);
    call.requireRelationships();
    Write write = new Write(call);
    Answer answer = ask(call, method);
    long count = write.set(rows(call, answer), Cells::relationship, values);
    return Stream.of(new Write.Relationships(count, answer.report(), call.notes()));
  }

  private Call begin(
      Caller caller, String graphName, Map<String, Object> configuration, Parameter... ofMode) {
    Parameter all = Parameter.all(parameters, OF_EVERY_QUESTION, Parameter.all(ofMode));
    return new Call(caller, graphName, configuration, all);
  }

  /** The RPC is an argument so that its type of request has a name. */
  private <Q extends Message> Answer ask(Call call, MethodDescriptor<Q, ? extends Message> rpc) {
    var requests = (PrototypeMarshaller<Q>) rpc.getRequestMarshaller();
    Message request = call.request(requests.getMessagePrototype().newBuilderForType());
    return call.ask(rpc, requests.getMessageClass().cast(request), table);
  }

  /** Each row is made only when Cypher asks for it. */
  private Stream<Cells> rows(Call call, Answer answer) {
    return LongStream.range(0, answer.column(values).size())
        .mapToObj(index -> new Cells(call, answer, index));
  }
}
