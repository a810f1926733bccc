package io.minsum.neo4j.compact;

import io.minsum.neo4j.MinSumException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;

/**
 * An immutable sequence of ids or of numbers, which takes at most half a megabyte of Neo4j's heap.
 *
 * <p>A longer one lies in a temporary file without a name, whose space comes back when the column
 * is collected or the process ends.
 */
public final class Column {
  private static final int HEAP_BYTES = 1 << 19;
  private static final int SEGMENT_BYTES = 1 << 30; // One mapping must stay under 2 GiB.

  private final ByteBuffer[] segments;
  private final long size;

  private Column(List<ByteBuffer> segments, long size) {
    this.segments = segments.toArray(ByteBuffer[]::new);
    this.size = size;
  }

  public long size() {
    return size;
  }

  public long id(long row) {
    long offset = Objects.checkIndex(row, size) * Long.BYTES;
    return segments[(int) (offset / SEGMENT_BYTES)].getLong((int) (offset % SEGMENT_BYTES));
  }

  public double number(long row) {
    return Double.longBitsToDouble(id(row));
  }

  /** Gathers a column. The garbage collector closes the file of one that is abandoned. */
  public static final class Builder {
    private ByteBuffer buffer = allocate(256);
    private FileChannel file;
    private long size;

    public void addId(long id) {
      if (!buffer.hasRemaining()) {
        makeRoom();
      }
      buffer.putLong(id);
      size++;
    }

    public void addNumber(double number) {
      addId(Double.doubleToRawLongBits(number));
    }

    public Column build() {
      if (file == null) {
        return new Column(List.of(buffer), size);
      }
      spill();
      try (FileChannel finished = file) {
        List<ByteBuffer> segments = new ArrayList<>();
        for (long start = 0; start < finished.size(); start += SEGMENT_BYTES) {
          long length = Math.min(SEGMENT_BYTES, finished.size() - start);
          ByteBuffer segment = finished.map(FileChannel.MapMode.READ_ONLY, start, length);
          segments.add(segment.order(ByteOrder.nativeOrder()));
        }
        return new Column(segments, size);
      } catch (IOException error) {
        throw failure(error);
      }
    }

    private void makeRoom() {
      if (buffer.capacity() < HEAP_BYTES) {
        buffer = allocate(2 * buffer.capacity()).put(buffer.flip());
      } else {
        spill();
      }
    }

    private void spill() {
      try {
        if (file == null) {
          file =
              FileChannel.open(
                  Files.createTempFile("minsum-", null),
                  StandardOpenOption.READ,
                  StandardOpenOption.WRITE,
                  StandardOpenOption.DELETE_ON_CLOSE);
        }
        buffer.flip();
        while (buffer.hasRemaining()) {
          file.write(buffer);
        }
        buffer.clear();
      } catch (IOException error) {
        throw failure(error);
      }
    }

    private static ByteBuffer allocate(int bytes) {
      return ByteBuffer.allocate(bytes).order(ByteOrder.nativeOrder());
    }

    private static MinSumException failure(IOException error) {
      return new MinSumException("Cannot use Neo4j's temporary folder (java.io.tmpdir): " + error);
    }
  }
}
