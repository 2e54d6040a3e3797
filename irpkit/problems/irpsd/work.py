"""What the search's kernel works on: the current plan, the incumbent, and an iteration's drafts.

An iteration changes copies of a few tours, the *drafts*, so a rejected plan needs no rolling back.
It has two *sides*: its own period, and an adjacent one to which it may shift a delivery. What it takes off
the drafts is *owed* to the customers, until it is inserted again.
"""

from typing import NamedTuple

from irpkit.core.distances import Array
from irpkit.core.jit import inline
from irpkit.problems.irpsd.arrays import Tours

SIDES = 2
OWN = 0  # the side of the iteration's own period
ADJACENT = 1  # the side of the period before or after it

STATE = [
    ("tours", "f8"),  # the parameter: the most neighbouring tours that a side rebuilds
    ("shift", "f8"),  # the parameter: the chance that an iteration has an adjacent side
    ("noise", "f8"),  # the parameter: the noise on insertion costs, as a share of `hot`
    ("hot", "f8"),  # the start temperature
    ("cold", "f8"),  # the end temperature
    ("cost", "f8"),  # the current plan's cost
    ("best", "f8"),  # the incumbent's cost
    ("drafts", "i8"),  # how many drafts this iteration has; those of its own side come first
    ("unsaved", "i8"),  # how many rows `Work.unsaved` lists
    ("fleet", "i8"),  # how many rows of `Work.tours` each period has
]


class Work(NamedTuple):
    """The arrays of one run."""

    state: Array  # one STATE record
    rng: Array  # the random state
    near: Array  # by place: itself, and then the customers that share a tour with it most cheaply
    tours: Tours  # the current plan; period t has the rows from t * fleet
    stock: Array  # by period and place, the current plan's closing stock
    first_visit: Array  # by period and place, the head of a linked list of its visits; see `visits`
    links: Array  # by visit, the next and the previous visit in its list
    drafts: Tours  # copies of the tours being rebuilt
    draft_rows: Array  # by draft, its row in `tours`
    owed: Array  # by side and place, the quantity that waits to be inserted
    waiting: Array  # by side, a list of the customers that are owed something
    waiting_count: Array  # by side, the length of that list
    best: Tours  # the incumbent
    unsaved: Array  # a list of the rows in which the current plan may differ from the incumbent
    is_unsaved: Array  # by row, whether it is in that list


@inline
def owe(work: Work, side: int, customer: int, quantity: float) -> None:
    """Add to the quantity that waits to be inserted for a customer, and list the customer once."""
    work.owed[side, customer] += quantity
    count = work.waiting_count[side]
    for index in range(count):
        if work.waiting[side, index] == customer:
            return
    work.waiting[side, count] = customer
    work.waiting_count[side] += 1
