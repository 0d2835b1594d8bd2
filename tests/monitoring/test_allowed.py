"""The monitor against the manual's definition, on random executions and on every event that could follow."""

import json
from collections import Counter
from functools import cache
from random import Random

import pytest
from known import how_many, sample

import symcheck
from symcheck import Action, Event, Monitor, NotAllowed
from symcheck.execution.data.expansion import Expansion
from symcheck.model.limits import Deadline
from symcheck.model.question import Question
from symcheck.monitoring import belief_state, guessing

NETWORKS = ["p2p", "mailbox", "senderbox", "bag"]
KINDS = [("directed", 9), ("random", 12), ("mixed", 6), ("guarded", 6)]
SMALL = "0 <= x and x <= 2"
WITH_UNSEEN_VALUES = [
    f"c->a:order(x: int) [{SMALL}] {{s := x}}. a->b:save. (a->c:receipt [s > 0]. 0 + a->b:void [s == 0]. 0)",
    f"a->b:secret(x: int) [{SMALL}] {{s := x}}. b->c:hello. mu t. b->c:reveal(x: int) [x == s]. c->b:ok. t",
    f"mu t. h->a:job. h->b:job. a->h:sum(x: int) [{SMALL}] {{s := x}}. b->h:sum(x: int) [{SMALL}] {{i := x}}."
    "h->c:least(x: int) [x == min(s, i)]. c->h:ok. t",
    f"a->b:size(x: int) [{SMALL}] {{s := x}}. mu t. (a->b:more [i < s] {{i := i + 1}}. b->a:ok. t"
    "+ a->b:end [i == s]. c->b:go(x: int) [x == 1]. b->c:total(x: int) [x == i]. 0)",
    f"mu t. a->b:m(x: int) [{SMALL} and x >= s] {{s := x}}. b->c:m(x: int) [x == s]."
    f"c->a:m(x: int) [{SMALL} and x >= s] {{s := x}}. t",
]


@cache
def implementable(network):
    """Each with itself as a protocol without data, whose labels hold the values."""
    protocols = [
        symcheck.parse_protocol(f"registers s = 0, i = 0; {text}") for text in sample(WITH_UNSEEN_VALUES, 3)
    ]
    for family, size in KINDS:
        cases = symcheck.generate(family, size, seed=22, count=how_many(24), network=network)
        protocols += (case.read().protocol for case in cases)
    holding = [p for p in protocols if symcheck.check(p, network=network, engine="fixpoint", explain=0)]
    return [(protocol, expanded(protocol) if protocol.has_data else protocol) for protocol in holding]


def expanded(protocol):
    return Expansion(Question("check", protocol), 10**5, Deadline()).question.protocol


def has_a_run(protocol, events):
    """Whether there is one run in which every role's steps are a prefix of that role's part."""
    words = {role: [event.action for event in events if event.role == role] for role in protocol.roles}
    pending = [(protocol.root, frozenset((role, 0) for role in words))]
    for subterm, counts in pending:
        done = dict(counts)
        if all(done[role] == len(word) for role, word in words.items()):
            return True
        for edge in protocol.edges[subterm]:
            moving = [role for role in (edge.sender, edge.receiver) if done[role] < len(words[role])]
            after = edge.target, frozenset((done | {role: done[role] + 1 for role in moving}).items())
            if all(words[role][done[role]] == edge.seen_by(role) for role in moving) and after not in pending:
                pending.append(after)
    return False


def is_delivered(events, network):
    """Whether each receive takes the first message of its queue."""
    shared = {"p2p": (0, 1), "mailbox": (1,), "senderbox": (0,), "bag": (0, 1, 2)}[network]
    queues = {}
    for role, (peer, direction, label) in events:
        message = (role, peer, label) if direction == "!" else (peer, role, label)
        queue = queues.setdefault(tuple(message[part] for part in shared), [])
        if direction == "!":
            queue.append(message)
        elif not queue or queue.pop(0) != message:
            return False
    return True


def every_event(protocol, finite):
    events = {Event(role, action) for role in finite.roles for action in finite.alphabet(role)}
    for role in protocol.roles if protocol.has_data else ():
        valued = (action for action, edge in protocol.alphabet(role).items() if edge.payload == "int")
        events |= {Event(role, x._replace(label=f"{x.label}({n})")) for x in valued for n in range(-1, 4)}
    return sorted(events)


def following(finite, network, events, candidates):
    return [
        event
        for event in candidates
        if is_delivered([*events, event], network) and has_a_run(finite, [*events, event])
    ]


def walk(protocol, finite, network, rng, length=12):
    """Some roles are slow, so that others run ahead."""
    events, candidates = [], every_event(protocol, finite)
    haste = {role: rng.choice([1, 30]) for role in finite.roles}
    while len(events) < length and (allowed := following(finite, network, events, candidates)):
        events += rng.choices(allowed, [haste[event.role] for event in allowed])
    return events


def try_all(monitor, candidates, allowed):
    for event in candidates:
        if event not in allowed:
            with pytest.raises(NotAllowed):
                monitor.step(event)


@pytest.fixture(params=sample(["by a witness", "by z3"], 2))
def way(request, monkeypatch):
    if request.param == "by z3":
        monkeypatch.setattr(guessing, "_STEPS_FOR_A_GUESS", 1)
        monkeypatch.setattr(guessing, "_STEPS_FOR_A_SUBTERM", 0)
    monkeypatch.setattr(belief_state, "_LONGEST_BACKLOG", 3)
    monkeypatch.setattr(belief_state, "_RECENT", 2)
    return lambda protocol: protocol.has_data or request.param == "by a witness"


@pytest.mark.parametrize("network", sample(NETWORKS, 4))
def test_it_allows_just_the_events_that_the_definition_does(network, way):
    rng, seen = Random(1), Counter()
    for protocol, finite in (pair for pair in implementable(network) if way(pair[0])):
        monitor, candidates = Monitor(protocol, network=network), every_event(protocol, finite)
        events = walk(protocol, finite, network, rng)
        for number in range(len(events) + 1):
            allowed = following(finite, network, events[:number], candidates)
            try_all(monitor, candidates, allowed)
            assert monitor.is_finished == (not allowed)
            assert protocol.has_data or sorted(monitor.expected) == allowed
            if number < len(events):
                monitor.step(events[number])
        seen[protocol.has_data] += len(events)
    assert seen[True] > 10


def without_values(event):
    return event.action._replace(label=event.action.label.partition("(")[0])


def may_end(protocol, role, word):
    pending = [(protocol.root, 0)]
    for subterm, done in pending:
        for edge in protocol.edges[subterm]:
            action = edge.seen_by(role)
            after = edge.target, done + bool(action)
            if (not action or word[done : done + 1] == [Event(role, action)]) and after not in pending:
                pending.append(after)
    return (protocol.end, len(word)) in pending


def test_one_role_may_take_just_the_words_of_its_part(way):
    rng, steps = Random(2), 0
    for protocol, finite in (pair for pair in implementable("p2p") if way(pair[0])):
        for role in protocol.roles:
            monitor, word = Monitor(protocol, role), []
            candidates = [event for event in every_event(protocol, finite) if event.role == role]
            while len(word) < 5:
                allowed = [event for event in candidates if has_a_run(finite, [*word, event])]
                try_all(monitor, candidates, allowed)
                assert set(map(without_values, monitor.expected)) == set(map(without_values, allowed))
                assert monitor.is_finished == (not allowed or may_end(finite, role, word))
                if not allowed:
                    break
                word.append(rng.choice(allowed))
                monitor.step(word[-1])
            steps += len(word)
    assert steps > 20


def words_of(events):
    return frozenset((role, tuple(x for who, x in events if who == role)) for role, _ in events)


@pytest.mark.parametrize("network", NETWORKS)
def test_messages_alone_are_allowed_if_some_receives_make_them_so(network):
    rng, sent = Random(3), 0
    for protocol, finite in implementable(network):
        monitor, executions = Monitor(protocol, network=network), [[]]
        candidates = every_event(protocol, finite)
        sends, receives = ([e for e in candidates if e.action.direction == sign] for sign in "!?")
        for _ in range(6):
            known = set(map(words_of, executions))
            for events in executions:
                for event in following(finite, network, events, receives):
                    if (words := words_of([*events, event])) not in known:
                        known.add(words)
                        executions.append([*events, event])
            onward = [[*es, event] for es in executions for event in following(finite, network, es, sends)]
            allowed = sorted({events[-1] for events in onward})
            for role, (peer, _, label) in set(sends).difference(allowed):
                with pytest.raises(NotAllowed):
                    monitor.step(f"{role} -> {peer}: {label}")
            if not allowed:
                assert monitor.is_finished
                break
            role, (peer, _, label) = chosen = rng.choice(allowed)
            monitor.step(f"{role} -> {peer}: {label}")
            executions, sent = [events for events in onward if events[-1] == chosen], sent + 1
    assert sent > 30


def has_an_order(finite, network, logs):
    pending, seen = [([], (0,) * len(logs))], set()
    while pending:
        events, done = pending.pop()
        if done == tuple(map(len, logs)):
            return has_a_run(finite, events)
        for number, log in enumerate(logs):
            longer = [*events, *log[done[number] : done[number] + 1]]
            after = (*done[:number], done[number] + 1, *done[number + 1 :])
            # In a mailbox, the order of the sends matters too.
            key = after, tuple(sorted((e for e in longer if e.action.is_send), key=lambda e: e.action.peer))
            if len(longer) > len(events) and key not in seen and is_delivered(longer, network):
                seen.add(key)
                pending.append((longer, after))
    return False


@pytest.mark.parametrize("network", NETWORKS)
def test_a_log_for_each_role_is_allowed_if_some_order_between_them_is(network, tmp_path):
    rng, verdicts = Random(4), Counter()
    for protocol, finite in implementable(network):
        events = walk(protocol, finite, network, rng, length=8)
        if events and rng.random() < 0.6:
            events[rng.randrange(len(events))] = rng.choice(every_event(protocol, finite))
        logs = [[event for event in events if event.role == role] for role in protocol.roles]
        rng.shuffle(logs)
        paths = [tmp_path / f"{number}.jsonl" for number in range(len(logs))]
        for path, log in zip(paths, logs, strict=True):
            path.write_text("".join(json.dumps({"role": r, "action": str(x)}) + "\n" for r, x in log))
        if paths:
            result = symcheck.monitor(protocol, paths, network=network)
            assert result.holds == has_an_order(finite, network, logs)
            verdicts[result.verdict] += 1
    assert verdicts.keys() == {"holds", "fails"}


def test_the_oracle_tells_a_run_from_two():
    protocol = symcheck.parse_protocol("(q->r:a. p->r:a. 0 + q->r:b. p->r:b. 0)")
    first, second = Event("q", Action("r", "!", "a")), Event("p", Action("r", "!", "b"))
    assert has_a_run(protocol, [first]) and has_a_run(protocol, [second])
    assert not has_a_run(protocol, [first, second])
