package io.minsum.neo4j.call;

import static io.minsum.neo4j.catalog.Elements.show;

import com.google.protobuf.Descriptors.FieldDescriptor;
import io.minsum.neo4j.MinSumException;
import io.minsum.neo4j.catalog.Configuration;
import io.minsum.neo4j.catalog.Elements;
import io.minsum.neo4j.catalog.Projection;
import io.minsum.v1.Circuit;
import io.minsum.v1.NodeIds;
import io.minsum.v1.NodePairs;
import io.minsum.v1.NodeValues;
import java.util.List;
import java.util.function.Consumer;
import org.neo4j.graphdb.Node;

/** Reads the parts of a request from a configuration. Every node must be one of the projection. */
public final class Arguments {
  private final Configuration configuration;
  private final Projection projection;

  Arguments(Configuration configuration, Projection projection) {
    this.configuration = configuration;
    this.projection = projection;
  }

  /** The value of a key that is given, as a field of this type takes it. */
  Object read(String key, FieldDescriptor field) {
    return switch (field.getJavaType()) {
      case DOUBLE -> configuration.number(key).orElseThrow();
      case INT -> configuration.count(key).orElseThrow();
      case LONG -> configuration.whole(key, Long.MAX_VALUE).orElseThrow();
      case BOOLEAN -> configuration.flag(key).orElseThrow();
      case ENUM ->
          field
              .getEnumType()
              .findValueByNumber(configuration.choice(key, field.getEnumType()).orElseThrow());
      default ->
          switch (field.getMessageType().getName()) {
            case "NodeIds" -> nodes(key);
            case "NodePairs" -> pairs(key);
            default -> throw new IllegalArgumentException(field.getFullName());
          };
    };
  }

  Circuit circuit() {
    boolean hasTerminal = configuration.has("source") || configuration.has("sink");
    if (!(hasTerminal || configuration.has("injections") || configuration.has("fixed"))) {
      throw new MinSumException(
          "Nothing drives the circuit. Give source and sink, injections, or fixed.");
    }
    if (configuration.has("current") && !hasTerminal) {
      throw new MinSumException("current needs source or sink.");
    }
    double current = configuration.number("current").orElse(1.0);
    NodeValues.Builder injections = nodeValues("injections");
    if (configuration.has("source")) {
      add(injections, node("source"), current);
    }
    if (configuration.has("sink")) {
      add(injections, node("sink"), -current);
    }
    NodeValues.Builder fixed = nodeValues("fixed");
    nodes("ground").getIntegersList().forEach(node -> add(fixed, node, 0));

    Circuit.Builder circuit = Circuit.newBuilder().setBalance(configuration.isOn("balance"));
    unlessEmpty(injections, circuit::setInjections);
    unlessEmpty(fixed, circuit::setFixed);
    unlessEmpty(nodeValues("leaks"), circuit::setLeaks);
    return circuit.build();
  }

  /** The id of the one node under a key that must be given. */
  public long node(String key) {
    return id(
        configuration
            .get(key, Node.class, "a node")
            .orElseThrow(() -> new MinSumException(key + " is missing; it must be a node.")),
        key);
  }

  /** A node, or a list of nodes. */
  private NodeIds nodes(String key) {
    NodeIds.Builder ids = NodeIds.newBuilder();
    configuration.items(key).forEach(item -> ids.addIntegers(id(item, "An item of " + key)));
    return ids.build();
  }

  /** A list of [node, node]. */
  private NodePairs pairs(String key) {
    NodePairs.Builder pairs = NodePairs.newBuilder();
    for (List<?> pair : couples(key, "[node, node]")) {
      pairs.getSourcesBuilder().addIntegers(id(pair.get(0), "A source in " + key));
      pairs.getTargetsBuilder().addIntegers(id(pair.get(1), "A target in " + key));
    }
    return pairs.build();
  }

  /** A list of [node, number]. */
  private NodeValues.Builder nodeValues(String key) {
    NodeValues.Builder values = NodeValues.newBuilder();
    for (List<?> pair : couples(key, "[node, number]")) {
      long node = id(pair.get(0), "A node in " + key);
      if (!(pair.get(1) instanceof Number value)) {
        String place = "In " + key + ", the value of " + show(pair.get(0));
        throw Configuration.mismatch(pair.get(1), place, "a number");
      }
      add(values, node, value.doubleValue());
    }
    return values;
  }

  private List<List<?>> couples(String key, String form) {
    return configuration.items(key).stream()
        .<List<?>>map(
            item -> {
              if (item instanceof List<?> pair && pair.size() == 2) {
                return pair;
              }
              throw Configuration.mismatch(item, "An item of " + key, form);
            })
        .toList();
  }

  private long id(Object value, String place) {
    long id = Elements.id(Configuration.cast(value, Node.class, place, "a node"));
    if (!projection.hasNode(id)) {
      throw new MinSumException(
          "%s is %s, which is not in the projection %s."
              .formatted(place, show(value), show(projection.name())));
    }
    return id;
  }

  private static void add(NodeValues.Builder values, long node, double value) {
    values.addValues(value).getNodesBuilder().addIntegers(node);
  }

  private static void unlessEmpty(NodeValues.Builder values, Consumer<NodeValues> setter) {
    if (values.getValuesCount() > 0) {
      setter.accept(values.build());
    }
  }
}
