"""When an inner iteration stops. Whether its answer has converged is still for the verdict to say."""

from minsum_server.progress import Monitor, Progress

_POOR_RATE = 0.78  # sweeps that reduce the residual less than this per iteration lose to cycles
_SPAN = 6  # iterations over which that rate is taken, since residuals fall unevenly
_PATIENCE = 30  # iterations without a new lowest residual


class ConvergenceTest:
    """Residuals are in units of their goal. Sweeps and then cycles may add to one history."""

    def __init__(self, lanes: int, limit: int, monitor: Monitor) -> None:
        self.histories: list[list[float]] = [[] for _ in range(lanes)]  # ‖residual‖ after each iteration
        self._limit = limit
        self._monitor = monitor
        self._begun = [0] * lanes

    @property
    def at_limit(self) -> bool:
        return max(map(len, self.histories)) >= self._limit

    def begin(self) -> None:
        """What follows is judged apart from what came before."""
        self._begun = [len(history) for history in self.histories]

    def record(self, sizes: list[float], going: list[int]) -> list[int]:
        """Note one iteration of some lanes. Returns those that have reached their goal, or have stopped gaining."""
        self._monitor(Progress("solve", max(map(len, self.histories)) + 1, 0, max(sizes[lane] for lane in going)))
        ended = []
        for lane in going:
            self.histories[lane].append(sizes[lane])
            own = self.histories[lane][self._begun[lane] :]
            if own[-1] <= 1 or len(own) - own.index(min(own)) > _PATIENCE:
                ended.append(lane)
        return ended

    def is_slow(self, going: list[int]) -> bool:
        """Whether a lane's latest rate is poor, with more than a few iterations still to go at that rate."""
        for sizes in (self.histories[lane] for lane in going):
            if len(sizes) > _SPAN and sizes[-1] > 1:
                rate = (sizes[-1] / sizes[-1 - _SPAN]) ** (1 / _SPAN)
                if rate > _POOR_RATE and sizes[-1] * min(rate, 1) ** 20 > 1:
                    return True
        return False
