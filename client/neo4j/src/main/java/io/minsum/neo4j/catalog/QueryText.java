package io.minsum.neo4j.catalog;

import java.util.HashSet;
import java.util.Set;
import java.util.regex.Matcher;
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

  private static final Pattern WEIGHT_KEY = Pattern.compile("[{,]\\s*weight\\s*:");

  private static final Pattern ALL_PROPERTIES =
      Pattern.compile("(?i)\\b(?:properties|keys)\\s*\\(|\\.\\s*\\*");

  /** The strings that are known to name a projection or a result. */
  private static final Pattern OWN_STRINGS =
      Pattern.compile("(?:minsum\\.[\\w.]+\\s*\\(|writeProperty\\s*:)\\s*(?:'[^']*'|\"[^\"]*\")");

  /** Whether the query says r.key or the like, which leaves no doubt. */
  public boolean namesProperty(String key) {
    return finds("\\.\\s*" + spelling(key), text);
  }

  public boolean readsProperty(String key) {
    // In {open: true} the word is a property, but the keys of the projection's own map are not.
    String patterns =
        Projector.KEYS.contains(key) ? text.split("minsum\\.graph\\.project", 2)[0] : text;
    return namesProperty(key)
        || finds(spelling(key) + "\\s*:", patterns)
        || finds("['\"]" + Pattern.quote(key) + "['\"]", OWN_STRINGS.matcher(text).replaceAll(""))
        || parameters.contains(key)
        || ALL_PROPERTIES.matcher(text).find();
  }

  public boolean readsLabel(String label) {
    return finds(spelling(label), text) || parameters.contains(label);
  }

  public boolean readsType(String type) {
    return ANY_TYPE.matcher(text).find() || readsLabel(type);
  }

  /**
   * What follows "weight:", which the service reads as it reads a column's heading. For r.ohms that
   * is ohms. If the query leaves a doubt, it is just "weight".
   */
  public String weightName() {
    Set<String> expressions = new HashSet<>();
    Matcher key = WEIGHT_KEY.matcher(text);
    while (key.find()) {
      expressions.add(expressionAt(key.end()).replaceFirst("^\\w+\\.`?(\\w+)`?$", "$1"));
    }
    String name = expressions.size() == 1 ? expressions.iterator().next() : "";
    // The service would take a number for a position, and it shortens long names.
    return name.matches("(?s)(?=.*\\p{L}).{1,100}") ? name : "weight";
  }

  /** Up to the comma or the brace that ends an entry of a map. */
  private String expressionAt(int start) {
    int end = start;
    for (int depth = 0; end < text.length(); end++) {
      char letter = text.charAt(end);
      if (depth == 0 && (letter == ',' || letter == '}')) {
        break;
      }
      if ("([{".indexOf(letter) >= 0) {
        depth++;
      } else if (")]}".indexOf(letter) >= 0) {
        depth--;
      }
    }
    return text.substring(start, end).strip();
  }

  /** A whole name, bare or in backticks. */
  private static String spelling(String name) {
    return "`?(?<!\\w)" + Pattern.quote(name.replace("`", "``")) + "(?!\\w)`?";
  }

  private static boolean finds(String expression, String text) {
    return Pattern.compile(expression, Pattern.UNICODE_CHARACTER_CLASS).matcher(text).find();
  }
}
