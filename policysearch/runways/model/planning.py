"""The best schedule for a list of aircraft, by a dynamic program over slots.

The method is that of Psaraftis (1980) and of Balakrishnan and Chandran (2010). Each turn gives one
more aircraft a slot. A node is the set of aircraft that have one. A label is one way to reach a
node: its cost so far, and each runway's earliest time for each class. A label is dropped if another
of its node is sure to end no worse. If too many are left, the most promising are kept.

This code is compiled, and its source is part of the Python export, where arrays are lists. So it
spells out its loops, indexes one axis at a time, and makes no arrays while it runs.
"""

from collections.abc import Callable
from math import inf
from typing import Any, NamedTuple, TypeAlias

from policysearch.runtime.compiled import compiled_in_place

Array: TypeAlias = Any
"""A NumPy array, or in the export a list."""

# A label is a row of numbers: these, and from TIMES on the earliest time of each move. A move is a
# runway and a class, numbered runway * class_count + class.
COST = 0
NODE = 1  # see `queue_in_node`
FIRST = 2  # the first move that led to it
PARENT = 3  # the label of the turn before
MOVE = 4  # from that label
SWAPPED = 5  # bit n is set if the runways of pair n changed places after that move
TIMES = 6

STEEP = 1e9  # the cost of a second that no lower cost so far makes up for
ROUNDING_S = 1e-7  # times that differ by less are equal
TIE_S = 1e-4  # for each place in the order in which equal schedules are preferred


class Program(NamedTuple):
    """What no step changes."""

    # Of each queue. The compiler knows a tuple's length, so one line pays nothing for a second.
    max_shifts: tuple[int, ...]
    queue_of: Array  # [class]
    sight: int
    class_count: int
    separations: Array  # [move][later move]; -inf between independent runways; see `table_at`
    longest_separation: float
    clear_after: Array  # [move]: the seconds after which it holds nobody back; see `extend`
    shares: Array  # [move]: of its class, which is split evenly over its open runways
    alike: Array  # pairs of runways that differ in nothing, so that they may change places
    weights: Array  # of each class's wait, at most 1
    late_weight: float
    late_after_s: float
    edges: Array  # the rest are those of a `Timetable`, but empty where it has none
    opens: Array
    lags: Array
    lag_rates: Array
    period: float
    period_lag: float


class InSight(NamedTuple):
    """The aircraft without a slot, from the oldest on."""

    classes: Array
    due: Array
    shifts: Array  # the places by which each is late if it is its queue's next


class WorkingMemory(NamedTuple):
    """The arrays in which the program works."""

    labels: Array
    successors: Array  # the labels of the next turn, before any is dropped
    order: Array  # of the successors, from the most promising on
    promises: Array  # in that order: the cost so far plus the priced times
    last_of_node: Array  # these two chain the labels of each `bucket`, and -1 ends a chain
    earlier_of_node: Array
    size_of_node: Array
    prices: Array  # [move]: the cost that is expected from each second of its earliest time
    loads: Array  # [runway]
    first_due: Array  # [class]
    next_due: Array  # [aircraft]: of the next one of its class
    surcharges: Array  # [aircraft]: added to its cost; see `best_move`
    members: Array  # [queue]: its aircraft, from the oldest on; filled only if there are two
    queue_sizes: Array
    now: Array  # one number: the timetable's time from which all other times count


def new_memory(
    program: Program, aircraft: int, labels: int, zeros: Callable[..., Array]
) -> WorkingMemory:
    """Return room for so many aircraft and labels. `zeros` takes a shape and a type."""
    moves, classes = len(program.shares), program.class_count
    runways = moves // classes
    queues, shifts = len(program.max_shifts), sum(program.max_shifts)
    successors = labels * runways * min(shifts + queues, classes)
    buckets = 4**shifts if queues == 1 else min(4**shifts * 2 ** aircraft.bit_length(), 2**16)
    return WorkingMemory(
        labels=zeros((labels, TIMES + moves), float),
        successors=zeros((successors, TIMES + moves), float),
        order=zeros((successors,), int),
        promises=zeros((successors,), float),
        last_of_node=zeros((buckets,), int),
        earlier_of_node=zeros((labels,), int),
        size_of_node=zeros((buckets,), int),
        prices=zeros((moves,), float),
        loads=zeros((runways,), float),
        first_due=zeros((classes,), float),
        next_due=zeros((aircraft,), float),
        surcharges=zeros((aircraft,), float),
        members=zeros((queues, aircraft), int),
        queue_sizes=zeros((queues,), int),
        now=zeros((1,), float),
    )


@compiled_in_place
def move_origin(aircraft: InSight, size: int, earliest: Array, gap: float) -> None:
    """Make all times count from so many seconds later."""
    for a in range(size):
        aircraft.due[a] -= gap
    for move in range(len(earliest)):
        earliest[move] -= gap


@compiled_in_place
def best_move(
    program: Program,
    memory: WorkingMemory,
    aircraft: InSight,
    earliest: Array,
    price: Array,
    size: int,
) -> tuple[int, int, bool]:
    """Return the first move of the best schedule for `size` aircraft.

    `price` is each class's cost for a second by which the runways are ready after the last due
    time. Also return the number of labels made, and whether any had to be cut.
    """
    size = planned_for(program, aircraft, earliest, size)
    begin(program, memory, aircraft, size, earliest, price)
    if len(program.max_shifts) > 1:
        # Every schedule pays all of these. But without them, a partial one that leaves an old
        # queue for later would look the most promising.
        for a in range(size):
            since_last = aircraft.due[a] - aircraft.due[size - 1]
            memory.surcharges[a] = program.weights[aircraft.classes[a]] * since_last
    all_prices = 0.0
    for k in range(program.class_count):
        all_prices += price[k]
    count, made, was_cut = 1, 0, False
    steepness = steepness_ahead(program, memory.now[0], aircraft, earliest, size)
    for turn in range(size):
        found = extend(program, memory, aircraft, turn, count)
        if turn == 0:
            if found == 1:  # there is no choice
                return int(memory.successors[0][MOVE]), 1, False
            mark_first_moves(program, memory, found, earliest)
            for a in range(size):
                k = aircraft.classes[a]
                add_price(program, memory, k, program.weights[k])
        k = aircraft.classes[turn]
        add_price(program, memory, k, -program.weights[k])  # at the end only `price` is left
        rank(program, memory, found, aircraft.due[size - 1])
        slope = (size - turn - 1) * (1 + program.late_weight) + all_prices
        count, is_cut = keep(program, memory, found, steepness * slope)
        made, was_cut = made + found, was_cut or is_cut
        # Once all labels began with one move, no later turn can change the answer.
        same = 1
        while same < count and memory.labels[same][FIRST] == memory.labels[0][FIRST]:
            same += 1
        if same == count:
            break
    return int(memory.labels[0][FIRST]), made, was_cut


@compiled_in_place
def planned_for(program: Program, aircraft: InSight, earliest: Array, size: int) -> int:
    """Return how many of the oldest aircraft to plan for: `sight`, or with two queues a few more.

    Where one queue is far behind, the oldest are all its own. So the other queue's first aircraft
    count too, if they are due by the time at which the runways are clear.
    """
    if len(program.max_shifts) == 1 or size <= program.sight:
        return size
    clear = aircraft.due[0]
    for move in range(len(earliest)):
        if earliest[move] < inf:
            clear = max(clear, earliest[move])
    count, departures = program.sight, 0
    for a in range(size):
        q = program.queue_of[aircraft.classes[a]]
        departures += q
        place = departures if q else a + 1 - departures
        is_near = aircraft.due[a] < clear + program.longest_separation
        if is_near and place <= max(program.max_shifts[q] + 1, program.sight // 2):
            count = max(count, a + 1)
    return count


@compiled_in_place
def begin(
    program: Program,
    memory: WorkingMemory,
    aircraft: InSight,
    size: int,
    earliest: Array,
    price: Array,
) -> None:
    """Make the one label before any slot.

    Only the next aircraft of a class reads that class's times, so they are raised to its due time,
    which makes more labels equal. After a class's last aircraft, only a price reads them.
    """
    first_due, label, classes = memory.first_due, memory.labels[0], program.class_count
    for k in range(classes):
        first_due[k] = aircraft.due[size - 1] if price[k] > 0 else inf
    for a in range(size - 1, -1, -1):
        k = aircraft.classes[a]
        memory.next_due[a], first_due[k] = first_due[k], aircraft.due[a]
    node, low_bit = 0, 0
    for q in range(len(program.max_shifts)):
        node |= ((1 << program.max_shifts[q]) - 1) << low_bit
        memory.queue_sizes[q], low_bit = 0, low_bit + 2 * program.max_shifts[q]
    if len(program.max_shifts) == 1:
        memory.queue_sizes[0] = size
    else:
        for a in range(size):
            q = program.queue_of[aircraft.classes[a]]
            memory.members[q][memory.queue_sizes[q]] = a
            memory.queue_sizes[q] += 1
    label[COST], label[NODE] = 0.0, node
    for runway in range(len(memory.loads)):
        for k in range(classes):
            move = runway * classes + k
            label[TIMES + move] = max(earliest[move], first_due[k])
            memory.prices[move] = price[k] * program.shares[move]


@compiled_in_place
def add_price(program: Program, memory: WorkingMemory, k: int, amount: float) -> None:
    for runway in range(len(memory.loads)):
        move = runway * program.class_count + k
        memory.prices[move] += amount * program.shares[move]


@compiled_in_place
def queue_in_node(program: Program, node: int, turn: int, q: int) -> tuple[int, int, int, int]:
    """Return the slots that a queue has had, its bits, their place in the node, and the rest of the
    node once the queue has had another slot.

    A node has 2 · max_shift bits for each queue, and above them the slots that the second queue has
    had. Bit b is set if the queue's aircraft number slots - max_shift + b has a slot.
    """
    if len(program.max_shifts) == 1:
        return turn, node, 0, 0
    first_bits, second_bits = 2 * program.max_shifts[0], 2 * program.max_shifts[-1]
    departures = node >> (first_bits + second_bits)
    if q == 0:
        bits = node & ((1 << first_bits) - 1)
        return turn - departures, bits, 0, node - bits
    bits = (node >> first_bits) & ((1 << second_bits) - 1)
    rest = node - (bits << first_bits) + (1 << (first_bits + second_bits))
    return departures, bits, first_bits, rest


@compiled_in_place
def queue_of_oldest(program: Program, memory: WorkingMemory, node: int, turn: int) -> int:
    """Return the queue of the oldest aircraft that has no slot in this node."""
    found, oldest = 0, len(memory.next_due)
    for q in range(len(program.max_shifts)):
        slots, bits, _, _ = queue_in_node(program, node, turn, q)
        place = slots - program.max_shifts[q]
        while bits & 1:
            place, bits = place + 1, bits >> 1
        if place < memory.queue_sizes[q] and memory.members[q][place] < oldest:
            found, oldest = q, memory.members[q][place]
    return found


@compiled_in_place
def extend(
    program: Program, memory: WorkingMemory, aircraft: InSight, turn: int, count: int
) -> int:
    """Write the successors of `count` labels, one for each allowed move. Return their number.

    Where slots follow each other in time, no aircraft need pass the oldest if that could land and
    be clear before it is due.
    """
    found, queues = 0, len(program.max_shifts)
    for parent in range(count):
        node, classes_seen, oldest_clear = int(memory.labels[parent][NODE]), 0, inf
        first = queue_of_oldest(program, memory, node, turn) if queues > 1 else 0
        for step in range(queues):
            q = (first + step) % queues
            slots, bits, low_bit, rest = queue_in_node(program, node, turn, q)
            max_shift = program.max_shifts[q]
            base = slots - max_shift
            for bit in range(min(2 * max_shift + 1, memory.queue_sizes[q] - base)):
                if (bits >> bit) & 1:
                    continue
                a = memory.members[q][base + bit] if queues > 1 else base + bit
                if aircraft.due[a] >= oldest_clear:
                    break
                k = aircraft.classes[a]
                if (classes_seen >> k) & 1:  # aircraft of one class keep their order
                    continue
                new_node = rest | (((bits | (1 << bit)) >> 1) << low_bit)
                found, clear = give_slot(program, memory, aircraft, parent, a, new_node, found)
                if not classes_seen:
                    oldest_clear = clear
                classes_seen |= 1 << k
                if aircraft.shifts[a] + slots >= max_shift:  # no other may pass it again
                    break
    return found


@compiled_in_place
def give_slot(
    program: Program,
    memory: WorkingMemory,
    aircraft: InSight,
    parent: int,
    a: int,
    node: int,
    found: int,
) -> tuple[int, float]:
    """Write a label's successor for each runway on which aircraft a may land, after the `found`.

    Return their new number, and the soonest time at which the aircraft holds nobody back.
    """
    label, k, classes = memory.labels[parent], aircraft.classes[a], program.class_count
    runways, now, is_timed, clear = len(memory.loads), memory.now[0], len(program.edges) > 1, inf
    cost = label[COST] + memory.surcharges[a] if len(program.max_shifts) > 1 else label[COST]
    for runway in range(runways):
        move = runway * classes + k
        slot, row = label[TIMES + move], move
        if is_timed:
            slot = opened(program, runway, now, slot)
        if slot == inf:  # the runway is closed to the class
            continue
        wait = slot - aircraft.due[a]
        if is_timed:
            wait = real_wait(program, now, aircraft.due[a], slot)
            row = table_at(program, now + slot) + move
        clear = min(clear, slot + program.clear_after[move])
        new, behind = memory.successors[found], program.separations[row]
        new[COST], new[NODE] = cost + wait_cost(program, k, wait), node
        new[FIRST], new[PARENT], new[MOVE] = label[FIRST], parent, move
        for later in range(len(behind)):
            new[TIMES + later] = max(label[TIMES + later], slot + behind[later])
        for other in range(runways):
            column = TIMES + other * classes + k
            new[column] = max(new[column], memory.next_due[a])
        found += 1
    return found, clear


@compiled_in_place
def wait_cost(program: Program, k: int, wait: float) -> float:
    return program.weights[k] * (wait + program.late_weight * max(wait - program.late_after_s, 0.0))


@compiled_in_place
def row_at(program: Program, time: float) -> tuple[int, float]:
    """Return the timetable's row at this time, and the number of periods before it."""
    periods = (time - program.edges[0]) // program.period
    within, low, high = time - periods * program.period, 0, len(program.edges)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if program.edges[middle] <= within else (low, middle)
    return low, periods


@compiled_in_place
def opened(program: Program, runway: int, now: float, time: float) -> float:
    """Return the first time, from this one on, at which the runway is open."""
    if len(program.opens) == 0 or time == inf:
        return time
    row, periods = row_at(program, now + time)
    return max(time, program.opens[runway][row] + periods * program.period - now)


@compiled_in_place
def table_at(program: Program, time: float) -> int:
    """Return where the separations of this time begin. If they change, each row has its own."""
    moves = len(program.shares)
    return 0 if len(program.separations) == moves else moves * row_at(program, time)[0]


@compiled_in_place
def real_wait(program: Program, now: float, due: float, slot: float) -> float:
    if len(program.lags) == 0:
        return slot - due
    return slot - due + (lag(program, now + slot) - lag(program, now + due))


@compiled_in_place
def lag(program: Program, time: float) -> float:
    """Return how far real time is ahead at this time."""
    row, periods = row_at(program, time)
    into_row = time - periods * program.period - program.edges[row]
    return program.lags[row] + program.lag_rates[row] * into_row + periods * program.period_lag


@compiled_in_place
def steepness_ahead(
    program: Program, now: float, aircraft: InSight, earliest: Array, size: int
) -> float:
    """Return the most real seconds that a slot may lose if the runways are ready a second later.

    That is 1, except in a slow hour, or where the second may take the slot into another row.
    """
    if len(program.edges) == 1:
        return 1.0
    latest = aircraft.due[size - 1]
    for move in range(len(earliest)):
        if earliest[move] < inf:
            latest = max(latest, earliest[move])
    row, periods = row_at(program, now + aircraft.due[0])
    if row_at(program, now + latest + size * program.longest_separation) != (row, periods):
        return STEEP
    for runway in range(len(program.opens)):
        if program.opens[runway][row] > -inf:  # slots that wait for it lie in a later row
            return STEEP
    return 1 + max(program.lag_rates[row], 0.0) if len(program.lags) else 1.0


@compiled_in_place
def mark_first_moves(program: Program, memory: WorkingMemory, found: int, earliest: Array) -> None:
    """Have each successor remember its move, and add a tiny cost that settles ties.

    Of equal schedules, the one that begins with the oldest aircraft wins, and then that on the
    runway which was ready first.
    """
    classes, runways = program.class_count, len(memory.loads)
    place, last_class = -1, -1
    for n in range(found):  # they come by aircraft, from the oldest on
        new = memory.successors[n]
        move = int(new[MOVE])
        k = move % classes
        if k != last_class:
            place, last_class = place + 1, k
        ahead = place * runways
        for runway in range(runways):
            other = runway * classes + k
            sooner = earliest[move] - earliest[other]
            ahead += sooner > ROUNDING_S or (sooner >= -ROUNDING_S and other < move)
        new[FIRST] = move
        new[COST] += TIE_S * ahead


@compiled_in_place
def rank(program: Program, memory: WorkingMemory, found: int, last_due: float) -> None:
    """Sort the successors by their promise, of which lower is better, and empty their nodes.

    Runways that are alike are put in the order of their loads, so that mirror images are equal.
    """
    classes, loads = program.class_count, memory.loads
    for n in range(found):
        new = memory.successors[n]
        promise, swapped = new[COST], 0
        for runway in range(len(loads)):
            load = 0.0
            for k in range(classes):
                time = new[TIMES + runway * classes + k]
                if time < inf:
                    load += memory.prices[runway * classes + k] * (time - last_due)
            loads[runway] = load
            promise += load
        for pair in range(len(program.alike)):
            r, q = program.alike[pair][0], program.alike[pair][1]
            if loads[q] < loads[r] - ROUNDING_S:
                loads[r], loads[q], swapped = loads[q], loads[r], swapped | (1 << pair)
                for k in range(classes):
                    x, y = TIMES + r * classes + k, TIMES + q * classes + k
                    new[x], new[y] = new[y], new[x]
        new[SWAPPED], memory.order[n], memory.promises[n] = swapped, n, promise
        node = bucket(program, memory, new)
        memory.last_of_node[node], memory.size_of_node[node] = -1, 0
    shell_sort(memory.promises, memory.order, found)


@compiled_in_place
def bucket(program: Program, memory: WorkingMemory, label: Array) -> int:
    """Return where the labels of this one's node are chained. Two queues' nodes may share that."""
    node = int(label[NODE])
    if len(program.max_shifts) == 1:
        return node
    return (node ^ (node >> 16)) & (len(memory.last_of_node) - 1)


@compiled_in_place
def shell_sort(keys: Array, values: Array, count: int) -> None:
    """Sort the first `count` keys, and their values with them."""
    step = count
    while step > 1:
        step = step * 5 // 11 if step > 12 else 1
        for end in range(step, count):
            key, value, at = keys[end], values[end], end
            while at >= step and keys[at - step] > key + ROUNDING_S:
                keys[at], values[at] = keys[at - step], values[at - step]
                at -= step
            keys[at], values[at] = key, value


@compiled_in_place
def keep(program: Program, memory: WorkingMemory, found: int, slope: float) -> tuple[int, bool]:
    """Make the undominated successors the labels, from the most promising on, while there is room.

    Return their number, and whether any was cut.
    """
    count = 0
    for n in range(found):
        new = memory.successors[memory.order[n]]
        if is_dominated(program, memory, new, slope):
            continue
        if count == len(memory.labels):
            return count, True
        store(program, memory, new, count)
        count += 1
    return count, False


@compiled_in_place
def is_dominated(program: Program, memory: WorkingMemory, new: Array, slope: float) -> bool:
    """Return whether a label of the same node is sure to end no worse.

    `slope` is the most that the rest of a schedule can cost more if all times are a second later.
    """
    n = memory.last_of_node[bucket(program, memory, new)]
    while n >= 0:
        label = memory.labels[n]
        later = ROUNDING_S
        for column in range(TIMES, len(new)):
            if label[column] - new[column] > later:
                later = label[column] - new[column]
        is_no_worse = label[COST] + slope * (later - ROUNDING_S) <= new[COST] + ROUNDING_S
        if is_no_worse and (len(program.max_shifts) == 1 or label[NODE] == new[NODE]):
            return True
        n = memory.earlier_of_node[n]
    return False


@compiled_in_place
def store(program: Program, memory: WorkingMemory, new: Array, n: int) -> None:
    label, node = memory.labels[n], bucket(program, memory, new)
    for column in range(len(new)):
        label[column] = new[column]
    memory.earlier_of_node[n], memory.last_of_node[node] = memory.last_of_node[node], n
    memory.size_of_node[node] += 1
