"""Which tours of the current plan visit a customer: a doubly linked list for each period and customer.

A *visit* is a stop's index in the flattened `Tours.stops`. Token drops are in no list: a tour that only
ends at a customer with a cheap return may do its real work anywhere, so it is no neighbour of theirs.
"""

from irpkit.core.jit import inline, kernel, step
from irpkit.problems.irpsd.arrays import Data, Tours
from irpkit.problems.irpsd.work import Work

NO_VISIT = -1  # ends a list
NEXT = 0  # the columns of `Work.links`
PREVIOUS = 1


@inline
def is_token_drop(data: Data, tours: Tours, row: int, position: int) -> bool:
    """Whether the stop is a token drop: a last one of only `min_drop`, made to shorten the return."""
    if position == 0 or position != tours.sizes[row] - 1:
        return False
    return tours.drops[row, position] <= data.min_drop


@step
def link_visits(data: Data, work: Work, row: int) -> None:
    """Put each visit of a tour at the head of its customer's list."""
    period = row // work.state[0].fleet
    width = work.tours.stops.shape[1]
    for position in range(work.tours.sizes[row]):
        if is_token_drop(data, work.tours, row, position):
            continue
        visit = row * width + position
        customer = work.tours.stops[row, position]
        head = work.first_visit[period, customer]
        work.links[visit, NEXT] = head
        work.links[visit, PREVIOUS] = NO_VISIT
        if head != NO_VISIT:
            work.links[head, PREVIOUS] = visit
        work.first_visit[period, customer] = visit


@step
def unlink_visits(data: Data, work: Work, row: int) -> None:
    """Take each visit of a tour off its customer's list. The tour must be as it was when it was linked."""
    period = row // work.state[0].fleet
    width = work.tours.stops.shape[1]
    for position in range(work.tours.sizes[row]):
        if is_token_drop(data, work.tours, row, position):
            continue
        visit = row * width + position
        following = work.links[visit, NEXT]
        previous = work.links[visit, PREVIOUS]
        if following != NO_VISIT:
            work.links[following, PREVIOUS] = previous
        if previous != NO_VISIT:
            work.links[previous, NEXT] = following
        else:
            work.first_visit[period, work.tours.stops[row, position]] = following


@kernel
def link_all_visits(data: Data, work: Work) -> None:
    """Build the lists for a new plan. They must be empty."""
    for row in range(len(work.tours.sizes)):
        link_visits(data, work, row)
