package io.minsum.neo4j.service;

import io.grpc.CallOptions;
import io.grpc.ConnectivityState;
import io.grpc.ManagedChannel;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import io.grpc.StatusException;
import io.grpc.stub.BlockingClientCall;
import io.grpc.stub.ClientCalls;
import io.minsum.neo4j.MinSumException;
import io.minsum.v1.DeleteGraphRequest;
import io.minsum.v1.GetGraphRequest;
import io.minsum.v1.GraphInfo;
import io.minsum.v1.MinSumServiceGrpc;
import io.minsum.v1.UploadGraphRequest;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Consumer;
import org.neo4j.graphdb.config.Configuration;

/**
 * The minsum service, as all queries share it.
 *
 * <p>Neo4j interrupts no thread when a query is terminated. So each call takes a guard, which is
 * polled, and which cancels the call on the service by throwing.
 */
public final class Service implements AutoCloseable {
  private static final int POLL_MILLISECONDS = 50;
  private static final int CATALOG_SECONDS = 10;
  private static final Duration QUIET = Duration.ofSeconds(15);

  private final Configuration settings;
  private ManagedChannel channel;

  /** Opens nothing yet, so that a wrong setting fails the calls and never the database's start. */
  public Service(Configuration settings) {
    this.settings = settings;
  }

  /** Catalog calls never wait behind solves, so this also tells promptly that the service is up. */
  public Optional<GraphInfo> find(String name, Runnable guard) {
    var request = GetGraphRequest.newBuilder().setName(name).build();
    return askCatalog(MinSumServiceGrpc.getGetGraphMethod(), request, guard)
        .map(response -> response.getGraph());
  }

  /** Returns whether there was such a graph. */
  public boolean delete(String name, Runnable guard) {
    var request = DeleteGraphRequest.newBuilder().setName(name).build();
    return askCatalog(MinSumServiceGrpc.getDeleteGraphMethod(), request, guard).isPresent();
  }

  /** Takes each message only when the service is ready for it. */
  public GraphInfo upload(Iterator<UploadGraphRequest> messages, Runnable guard) {
    List<GraphInfo> stored = new ArrayList<>();
    try {
      exchange(
          MinSumServiceGrpc.getUploadGraphMethod(),
          CallOptions.DEFAULT,
          messages,
          response -> stored.add(response.getGraph()),
          guard);
    } catch (StatusException error) {
      throw explain(error.getStatus());
    }
    return stored.get(0);
  }

  /** Hands each response to the receiver, in the calling thread. */
  public <Q, R> void ask(
      MethodDescriptor<Q, R> method, Q request, Consumer<R> receiver, Runnable guard) {
    try {
      exchange(method, CallOptions.DEFAULT, List.of(request).iterator(), receiver, guard);
    } catch (StatusException error) {
      throw explain(error.getStatus());
    }
  }

  @Override
  public synchronized void close() {
    if (channel != null) {
      channel.shutdownNow();
    }
  }

  private <Q, R> Optional<R> askCatalog(MethodDescriptor<Q, R> method, Q request, Runnable guard) {
    List<R> responses = new ArrayList<>();
    CallOptions options = CallOptions.DEFAULT.withDeadlineAfter(CATALOG_SECONDS, TimeUnit.SECONDS);
    try {
      exchange(method, options, List.of(request).iterator(), responses::add, guard);
    } catch (StatusException error) {
      if (error.getStatus().getCode() != Status.Code.NOT_FOUND) {
        throw explain(error.getStatus());
      }
    }
    return responses.stream().findFirst();
  }

  private <Q, R> void exchange(
      MethodDescriptor<Q, R> method,
      CallOptions options,
      Iterator<Q> requests,
      Consumer<R> receiver,
      Runnable guard)
      throws StatusException {
    // On the wire every call is a stream both ways. Saying so makes gRPC report when it can send.
    var streaming = method.toBuilder().setType(MethodDescriptor.MethodType.BIDI_STREAMING).build();
    BlockingClientCall<Q, R> call =
        ClientCalls.blockingBidiStreamingCall(channel(), streaming, options);
    try {
      while (requests.hasNext()) {
        Q request = requests.next();
        if (!patiently(
            guard, () -> call.write(request, POLL_MILLISECONDS, TimeUnit.MILLISECONDS))) {
          break; // The service has ended the call, and reading tells why.
        }
      }
      call.halfClose();
      R response;
      while ((response =
              patiently(guard, () -> call.read(POLL_MILLISECONDS, TimeUnit.MILLISECONDS)))
          != null) {
        receiver.accept(response);
      }
    } finally {
      call.cancel("The query has ended.", null); // This does nothing to a finished call.
    }
  }

  private interface Attempt<T> {
    T run() throws InterruptedException, StatusException, TimeoutException;
  }

  private <T> T patiently(Runnable guard, Attempt<T> attempt) throws StatusException {
    long lastHeard = System.nanoTime();
    while (true) {
      guard.run();
      if (System.nanoTime() - lastHeard > QUIET.toNanos()) {
        find(
            "neo4j-probe", guard); // A service that has frozen fails this, and a busy one does not.
        lastHeard = System.nanoTime();
      }
      try {
        return attempt.run();
      } catch (TimeoutException stillWaiting) {
        // It is time to ask the guard again.
      } catch (InterruptedException error) {
        Thread.currentThread().interrupt();
        throw new MinSumException("The call to the minsum service was interrupted.");
      }
    }
  }

  private synchronized ManagedChannel channel() {
    // A failed channel would refuse calls for up to two minutes after the service is back.
    if (channel != null && channel.getState(false) == ConnectivityState.TRANSIENT_FAILURE) {
      channel.shutdown();
      channel = null;
    }
    if (channel == null) {
      channel = Channels.open(settings);
    }
    return channel;
  }

  private MinSumException explain(Status status) {
    String service = "minsum service at " + settings.get(MinSumSettings.ADDRESS);
    String reason =
        status.getCause() == null ? status.getDescription() : status.getCause().getMessage();
    return new MinSumException(
        switch (status.getCode()) {
          case DEADLINE_EXCEEDED -> "The %s has stopped answering.".formatted(service);
          case UNAVAILABLE, CANCELLED ->
              "No answer from the %s (%s). Check that it runs, and the dbms.minsum settings in neo4j.conf."
                  .formatted(service, reason);
          case UNAUTHENTICATED ->
              "The %s refused the token. Check dbms.minsum.token_file in neo4j.conf."
                  .formatted(service);
          case UNIMPLEMENTED -> "The %s is too old for this procedure.".formatted(service);
          case INVALID_ARGUMENT, RESOURCE_EXHAUSTED -> reason;
          default -> "The %s failed with %s: %s".formatted(service, status.getCode(), reason);
        });
  }
}
