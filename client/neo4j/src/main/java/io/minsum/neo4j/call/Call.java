package io.minsum.neo4j.call;

import static io.minsum.neo4j.catalog.Elements.show;

import com.google.protobuf.Message;
import io.grpc.MethodDescriptor;
import io.minsum.neo4j.MinSumException;
import io.minsum.neo4j.catalog.Caller;
import io.minsum.neo4j.catalog.Configuration;
import io.minsum.neo4j.catalog.Elements;
import io.minsum.neo4j.catalog.Projection;
import io.minsum.neo4j.service.Messages;
import io.minsum.v1.Diagnostics;
import io.minsum.v1.GraphInfo;
import io.minsum.v1.GraphRef;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.NotFoundException;
import org.neo4j.graphdb.Relationship;

/** One call of a procedure on a projection: it asks the service, and judges what comes back. */
public final class Call {
  private final Caller caller;
  private final Configuration configuration;
  private final Parameter parameters;
  private final Projection projection;
  private final List<String> notes = new ArrayList<>();

  Call(Caller caller, String graphName, Map<String, Object> values, Parameter parameters) {
    this.caller = caller;
    this.parameters = parameters;
    configuration = new Configuration(values, parameters.keys());
    projection = caller.catalog().get(caller, graphName);
    checkData();
  }

  public Configuration configuration() {
    return configuration;
  }

  /** The configuration's values, as parts of a request. */
  public Arguments arguments() {
    return new Arguments(configuration, projection);
  }

  /** Fills an empty request with the projection and the configuration. */
  Message request(Message.Builder request) {
    GraphInfo stored = projection.stored();
    var graph = GraphRef.newBuilder().setName(stored.getName()).setVersion(stored.getVersion());
    Parameter.set(request, "graph", graph.build());
    parameters.fill().accept(this, request);
    return request.build();
  }

  /**
   * Waits for the whole answer. The verdict comes last, and a query with a LIMIT would never meet
   * it if rows were passed on as they came.
   */
  <Q, R extends Message> Answer ask(MethodDescriptor<Q, R> method, Q request, String table) {
    checkStored();
    Answer.Builder received = new Answer.Builder(table);
    try {
      caller.service().ask(method, request, received::add, caller::checkRunning);
    } catch (MinSumException error) {
      throw withNotes(error.getMessage(), projection.notes());
    }
    Answer answer = received.build();
    checkData().ifPresent(notes::add);
    answer.summary().ifPresent(summary -> notes.addAll(Messages.notes(summary)));
    answer.diagnostics().ifPresent(this::judge);
    caller.logNotes(projection.name(), notes);
    return answer;
  }

  public void addNote(String note) {
    notes.add(note);
  }

  List<String> notes() {
    return notes;
  }

  Node node(long id) {
    try {
      return Elements.node(caller.transaction(), id);
    } catch (NotFoundException deletedInThisTransaction) {
      throw projection.deleted("node " + id);
    }
  }

  /** Returns the number of edges, once it is sure that each stands for a relationship. */
  public long requireRelationships() {
    if (projection.relationshipOfEdge().isEmpty()) {
      throw new MinSumException(
          ("The edges of %s are not tied to relationships. Project with {relationship: r}, and"
                  + " with no duplicates option that merges rows.")
              .formatted(show(projection.name())));
    }
    return projection.stored().getEdgeCount();
  }

  /** The relationship that an edge stands for, or null if the projection did not keep it. */
  public Relationship relationship(long edge) {
    if (projection.relationshipOfEdge().isEmpty()) {
      return null;
    }
    long id = projection.relationshipOfEdge().get().id(edge);
    try {
      return Elements.relationship(caller.transaction(), id);
    } catch (NotFoundException deletedInThisTransaction) {
      throw projection.deleted("relationship " + id);
    }
  }

  Projection projection() {
    return projection;
  }

  Caller caller() {
    return caller;
  }

  private void judge(Diagnostics diagnostics) {
    notes.addAll(diagnostics.getNotesList());
    if (!configuration.isOn("allowUnconverged") && !diagnostics.getConverged()) {
      throw withNotes(
          "The answer has not converged, so it was not used; allowUnconverged: true accepts it.",
          notes);
    }
  }

  /** Refuses a stale projection. If the caller allows one, returns a note instead. */
  private Optional<String> checkData() {
    projection.checkIds();
    boolean allowed = configuration.isOn("allowStale");
    List<String> changes = projection.changes();
    if (changes.isEmpty()) {
      return Optional.empty();
    }
    String message =
        "The data has changed since %s was projected: %s."
            .formatted(show(projection.name()), String.join(", ", changes));
    if (!allowed) {
      throw new MinSumException(
          message + " Project again, or pass allowStale: true to use the graph as it was.");
    }
    return Optional.of(message);
  }

  private void checkStored() {
    GraphInfo stored = projection.stored();
    var found = caller.service().find(stored.getName(), caller::checkRunning);
    if (!found.map(GraphInfo::getVersion).orElse("").equals(stored.getVersion())) {
      throw new MinSumException(
          ("The minsum service no longer has the projection %s; without --data-dir it forgets its"
                  + " graphs when it stops. Project again.")
              .formatted(show(projection.name())));
    }
  }

  private static MinSumException withNotes(String message, List<String> notes) {
    return new MinSumException(
        notes.stream().reduce(message, (text, note) -> text + " Note: " + note));
  }
}
