package io.minsum.neo4j.catalog;

import java.util.Set;
import java.util.regex.Pattern;

/**
 * Tells which properties, labels and types a projecting query can have read.
 *
 * <p>An aggregation sees only values, so the query's text is the one clue to where they came from.
 * The patterns err towards yes.
 *
 * @param text the query
 * @param parameters the strings among its parameters, which may be names too
 */
public record QueryText(String text, Set<String> parameters) {
  /** Matches -[r]-, -[{lanes: 2}]-, -->, and types that are negated, wild or computed. */
  private static final Pattern ANY_TYPE =
      Pattern.compile("-\\s*\\[(?:[^:\\]{]*[\\]{]|[^\\]{]*[:|&]\\s*[!%$])|\\)\\s*<?\\s*-\\s*-");

  public boolean readsProperty(String key) {
    String name = spelling(key);
    String access = "\\.\\s*" + name + "|\\[\\s*['\"]" + Pattern.quote(key) + "['\"]\\s*]";
    // In {weight: r.lanes} the word is the projection's own, but in {open: true} it is a property.
    boolean inPattern = !Projector.KEYS.contains(key) && finds(name + "\\s*:");
    return inPattern || finds(access) || parameters.contains(key);
  }

  public boolean readsLabel(String label) {
    return finds(spelling(label)) || parameters.contains(label);
  }

  public boolean readsType(String type) {
    return ANY_TYPE.matcher(text).find() || readsLabel(type);
  }

  /** A whole name, bare or in backticks. */
  private static String spelling(String name) {
    return "`?(?<!\\w)" + Pattern.quote(name.replace("`", "``")) + "(?!\\w)`?";
  }

  private boolean finds(String expression) {
    return Pattern.compile(expression, Pattern.UNICODE_CHARACTER_CLASS).matcher(text).find();
  }
}
