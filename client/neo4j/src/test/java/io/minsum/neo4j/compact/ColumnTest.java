package io.minsum.neo4j.compact;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ColumnTest {
  /** The heap holds 65,536 values. */
  @ParameterizedTest
  @ValueSource(ints = {0, 1, 33, 65_535, 65_536, 65_537, 200_000})
  void valuesComeBackInOrderFromTheHeapOrFromAFile(int size) {
    Column.Builder ids = new Column.Builder();
    Column.Builder numbers = new Column.Builder();
    for (long row = 0; row < size; row++) {
      ids.addId(row * 9_000_000_001L - 1);
      numbers.addNumber(1.0 / row);
    }
    Column builtIds = ids.build();
    Column builtNumbers = numbers.build();
    assertEquals(size, builtIds.size());
    for (long row = 0; row < size; row++) {
      assertEquals(row * 9_000_000_001L - 1, builtIds.id(row));
      assertEquals(1.0 / row, builtNumbers.number(row));
    }
    assertThrows(IndexOutOfBoundsException.class, () -> builtIds.id(size));
  }
}
