"""Random demand: the process that the generators share, and other draws of an instance's demand."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.errors import InputError
from irpkit.core.model import MOST_PERIODS, Instance
from irpkit.core.records import Record, setting
from irpkit.core.run import Budget
from irpkit.policies.forecasts import season_of

MOST_DRAWS = 5_000_000  # customers × periods of a generated instance, with those of its history


@dataclass(frozen=True, kw_only=True)
class Uncertainty(Record):
    """The generators' parameters for the demand process."""

    history: int = setting(0, "Periods of past demand, for policies' forecasts", low=0, high=MOST_PERIODS)
    noise: float = setting(0.0, "Standard deviation of demand, as a share of its mean", low=0, high=1)
    season: int = setting(1, "Periods in a cycle of demand; 1 is no cycle", low=1, high=MOST_PERIODS)
    swing: float = setting(0.3, "Amplitude of the demand's cycle, as a share of its mean", low=0, high=1)
    correlation: float = setting(0.0, "Correlation between customers' demand noise", low=0, high=1)
    shortage_cost: float | None = setting(None, "Cost of a lost unit; without it none may be lost", above=0)

    def length(self, customers: int, periods: int) -> int:
        """The periods to draw, those of the history included."""
        if customers * (periods + self.history) > MOST_DRAWS:
            raise InputError(f"customers × periods (with history) is over the limit of {MOST_DRAWS:,}")
        return periods + self.history

    def draw(self, mean: Array, rng: np.random.Generator, whole: bool = True) -> tuple[Array, Array]:
        """Draw the demand and the history, each with a row for each customer.

        The columns of `mean` are the horizon and then the history, latest first, so that the history's
        length changes no draw. Noise is a lognormal factor: a normal one would have to be cut off at zero,
        which biases the mean.
        """
        periods = mean.shape[1] - self.history
        times = np.r_[:periods, -1 : -1 - self.history : -1]
        cycle = 1 - self.swing * (self.season > 1) * np.cos(2 * np.pi * times / self.season)
        variance, shared = np.log1p([self.noise**2, self.correlation * self.noise**2])
        shocks = rng.standard_normal((len(times), 1 + len(mean))).T
        factor = np.exp(shared**0.5 * shocks[0] + (variance - shared) ** 0.5 * shocks[1:] - variance / 2)
        drawn = (mean * cycle * factor).round() if whole else mean * cycle * factor
        return drawn[:, :periods], drawn[:, : periods - 1 : -1]

    def sales(self, demand: Array, history: Array) -> list[dict[str, Any]]:
        """Each customer's `demand`, `history` and `shortage_cost`, as keyword arguments."""
        pairs = zip(demand, history, strict=True)
        return [{"demand": d, "history": h, "shortage_cost": self.shortage_cost} for d, h in pairs]


def redraw(
    instance: Any,
    seed: int,
    *,
    noise: float | None = None,
    correlation: float | None = None,
    history: int | None = None,
) -> Any:
    """Draw another demand for an `irp` or `irpsd` instance, to try policies on many futures.

    instance: the instance to copy. Unless `noise` is given, each period gets the demands of a random period
        of the history, at the same point of the cycle if there is one. All customers take the same period,
        which keeps their correlation.
    seed: the same seed gives the same draw.
    noise: draw around the instance's own demand instead, with this standard deviation as a share of that
        demand. Whole demands stay whole.
    correlation: the correlation of two customers' noise in a period, by default 0.
    history: how many periods of history to draw, with `noise`, for an instance that has none; by default
        50. They are drawn around the instance's demand, repeated backwards in time.

    Returns a copy with a name of its own. Its tanks and fleet are the same, so it may have no feasible
    plan unless customers have a `shortage_cost`. Raises InputError for an instance of another problem, if
    there are neither `noise` nor two periods of history, if `correlation` or `history` comes without
    `noise`, or if `history` is given for an instance that has one.

    >>> town = irpkit.generate("irp", customers=5, shortage_cost=5)
    >>> future = irpkit.redraw(town, seed=1, noise=0.2)
    >>> future.name, len(future.customers[0].history)
    ('generated-irp-n5-t6-s0 (draw 1, noise 0.2)', 50)
    """
    if not isinstance(instance, Instance) or instance.problem not in ("irp", "irpsd"):
        raise InputError(f"redraw expected an instance of irp or irpsd, got {instance!r:.60}")
    customers: Any = instance.groups()["customer"]
    own, past = np.array([c.demand for c in customers]), np.array([c.history for c in customers])
    periods, length, seed = own.shape[1], past.shape[1], Budget(seed=seed).seed
    rng = np.random.default_rng([seed, 1])  # independent of `generate` with the same seed
    given = {"noise": noise, "correlation": correlation, "history": history}
    given = {name: value for name, value in given.items() if value is not None}
    if length and "history" in given:
        raise InputError(f"history: the instance has one of {length} periods, which stays")
    if noise is not None:
        process = Uncertainty.from_dict({"history": 0 if length else 50} | given)
        mean = np.hstack([own, own[:, ~np.arange(process.history) % periods]])
        demand, made = process.draw(mean, rng, whole=not (own % 1).any())
        past = past if length else made
    elif given:
        raise InputError(f"{next(iter(given))} needs noise as well, such as noise=0.2")
    elif length < 2:
        raise InputError(
            f"a draw needs 2 periods of history, not {length}, or else noise, such as noise=0.2"
        )
    else:
        season = season_of(past)
        demand = past[:, [rng.choice(range((length + t) % season, length, season)) for t in range(periods)]]
    name = f"{instance.name} (draw {seed}{''.join(f', {key} {value:g}' for key, value in given.items())})"
    drawn = [c.replace(demand=d, history=h) for c, d, h in zip(customers, demand, past, strict=True)]
    return instance.replace(name=name, customers=drawn)
