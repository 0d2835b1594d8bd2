"""A log is read as it was meant, or refused at a line. Nothing in it is dropped or bent in silence."""

import csv
import io
import json
from collections import Counter
from random import Random
from typing import NamedTuple

import pytest
from known import how_many

import symcheck
from symcheck.monitoring.following import Following

ROLES = ["client", "#chan", "my role", "NA", "größe", "a,b"]
LABELS = ["ask", "a b", "it's", "#1", "x;y|z", "null", 'say "hi"', "a->b", "ok!", "10:00"]
KEYS = ["1", "2", "order 1", "order 2", "[::1]:5000", "[::1]:5001", "a,b", "a,c", "a|b", "a|c", "a;b", "a]1"]
KEYS += ["a]2", "(x)", "x", "it's", 'a"b', "#7", "k=v", "('h', 1)", "('h', 2)", "é", "a\\b", "id=1"]
TEXTS = [
    "",
    "x",
    "O'Brien",
    "L'Aquila",
    "'tis",
    '5" nail',
    '"open',
    "a, b",
    "1,000",
    "# of tries",
    "########",
]
TEXTS += ["see id=1", "a\nb", "a;b", "a|b", "(", "]", "NA", "7", "n=3"]
NUMBERS = [0, 5, -3, 1000, 2000, 1500, 1234567, 10**23 + 1, 100_000]
SPELLINGS = [
    "{}".format, "{}.0".format, "{}.000".format, "{},00".format, "{:,}".format, "{:_}".format, "{:#x}".format,
    "{:.5E}".format, lambda n: f"{n:,}".replace(",", "."), lambda n: f"{n:,}".replace(",", " "),
    lambda _: "NA", lambda _: "\\N", lambda _: "",
]  # fmt: skip


class Sent(NamedTuple):
    sender: str
    receiver: str
    label: str
    number: int
    text: str
    flag: bool
    key: str
    remark: str


def quoted(text):
    return json.dumps(text, ensure_ascii=False)


class Writer:
    """A careful one quotes all that needs it. A careless one quotes little, and localises numbers."""

    def __init__(self, rng, is_careful):
        self.rng, self.is_careful = rng, is_careful

    def word(self, text, bare_unless):
        is_bare = text.isalnum() or not (self.is_careful or any(c in text for c in bare_unless + "\n"))
        return text if is_bare else quoted(text)

    def values(self, sent):
        is_plain = self.is_careful or self.rng.random() < 0.8
        number = str(sent.number) if is_plain else self.rng.choice(SPELLINGS)(sent.number)
        flag = self.rng.choice([str(sent.flag), str(int(sent.flag)), "ft"[sent.flag]])
        parts = {"who": self.word(sent.text, ""), "n": number, "town": self.word(sent.remark, ""), "ok": flag}
        if self.rng.random() < 0.6:
            return ", ".join(parts.values())
        return ", ".join(f"{name}={part}" for name, part in self.rng.sample(list(parts.items()), 4))

    def text(self, events):
        numbered, shape = self.rng.random() < 0.3, self.rng.choice(["{} {} ", "[{}] {} ", "{1} {0}"])
        for number, sent in enumerate(events):
            sender, receiver, label = (self.word(name, ' "#:>!') for name in sent[:3])
            form = f"{sender} -> {receiver}: {label}({self.values(sent)})"
            fields = f"why={quoted(sent.remark)} id={self.word(sent.key, ' ')}"
            yield (f"#{number} " if numbered else "") + shape.format(fields, form) + " # id=9" * (number % 2)

    def objects(self, events):
        indent = self.rng.choice([None, None, 1])
        for sent in events:
            listed = [sent.text, sent.number, sent.remark, sent.flag]
            values = self.rng.choice([listed, {"ok": sent.flag, "n": sent.number}, self.values(sent)])
            record = {"from": sent.sender, "to": sent.receiver, "label": sent.label, "id": sent.key}
            record |= {self.rng.choice(["values", "args"]): values, "why": {"id": sent.remark}}
            yield json.dumps(dict(self.rng.sample(list(record.items()), 6)), indent=indent)

    def table(self, events):
        separator = self.rng.choice(",;\t|")
        header = self.rng.sample(["from", "to", "label", "id", "values", "why", "time"], 7)
        yield separator.join(header)
        for sent in events:
            cells = {"from": sent.sender, "to": sent.receiver, "label": sent.label, "id": sent.key}
            cells |= {"values": self.values(sent), "why": sent.remark, "time": sent.text}
            row, out = [cells[name] for name in header], io.StringIO()
            csv.writer(out, delimiter=separator).writerow(row)
            is_raw = not self.is_careful and separator == "\t" and "\n" not in "".join(row)
            yield separator.join(row) if is_raw else out.getvalue().removesuffix("\r\n")


def drawn(rng):
    (sender, receiver), labels, keys = rng.sample(ROLES, 2), rng.sample(LABELS, 3), rng.sample(KEYS, 4)
    payload = "(who: str, n: int, town: str, ok: bool) [n != 77 or ok]"
    branches = (f"{quoted(sender)}->{quoted(receiver)}:{quoted(label)}{payload}. t" for label in labels)
    events = [
        Sent(
            sender, receiver, rng.choice(labels), rng.choice(NUMBERS), rng.choice(TEXTS), rng.random() < 0.5,
            rng.choice(keys), rng.choice(TEXTS),
        )
        for _ in range(rng.randint(1, 4))
    ]  # fmt: skip
    return f"mu t. ({' + '.join(branches)})", events


@pytest.fixture
def taken(monkeypatch):
    """The steps that reach the monitor. Each protocol here is plainly implementable, and is not checked."""
    steps, take = [], Following.take
    monkeypatch.setattr(Following, "take", lambda own, step: steps.append(step) or take(own, step))
    monkeypatch.setattr("symcheck.monitoring.plan.require_implementable", lambda *_: None)
    return steps


def outcome(seed, form, is_careful, path, taken):
    rng = Random(seed)
    protocol, events = drawn(rng)
    path.write_text("".join(f"{line}\n" for line in getattr(Writer(rng, is_careful), form)(events)))
    taken.clear()
    try:
        result = symcheck.monitor(symcheck.parse_protocol(protocol), path, by="id")
    except symcheck.InputError as error:
        assert not is_careful and error.location.file == str(path), (seed, str(error), path.read_text())
        return "refused"
    read = [(*step.message, *step.values, step.conversation) for step in taken]
    assert read == [(*e[:3], e.number, e.flag, e.key) for e in events], (seed, path.read_text())
    assert (result.verdict, result.events, result.passed_over) == ("holds", len(events), 0)
    return "read"


@pytest.mark.parametrize("is_careful", [True, False], ids=["careful", "careless"])
@pytest.mark.parametrize("form", ["text", "objects", "table"])
def test_the_same_events_come_back_or_a_located_error(form, is_careful, tmp_path, taken):
    met = Counter(outcome(seed, form, is_careful, tmp_path / "log", taken) for seed in range(how_many(300)))
    assert met["read"] > met.total() / 10 and (is_careful or met["refused"])


CALLS = "mu t. c->s:ask. s->c:reply. t"
BIDS = "registers best = 0; mu t. b->s:bid(x: int) [x > best] {best := x}. t"


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        *(
            (word, "missing")
            for word in ["NA", "\\N", "null", "NULL", "NaN", "#N/A", "####", "None", "-", "Inf"]
        ),
        *(
            (number, "ambiguous")
            for number in ["2.000", "1.500", '"5,00"', '"1,000"', "1 000", "$5", "1e+23"]
        ),
        *((word, "ambiguous") for word in ["***", "[REDACTED]", "missing"]),
        ("1.23457E+11", "rounded"),
        ('"x=1, x=2"', "twice"),
    ],
)
def test_a_missing_or_ambiguous_value_is_not_blamed_on_the_system(monitor, cell, cause):
    ran = monitor(BIDS, log=f"from,to,label,value\nb,s,bid,1\nb,s,bid,{cell}\n")
    assert ran.code == 2 and ran.err.startswith("log:3:") and cause in ran.err


@pytest.mark.parametrize(
    "value",
    ["null", "NaN", "1e+23", "[null]", '{"x": null}', '{"x": 0, "x": 5}', '{"x": {"$n": "5"}}', '"NA"'],
)
def test_nor_is_one_in_json(monitor, value):
    ran = monitor(BIDS, log=f'{{"from": "b", "to": "s", "label": "bid", "value": {value}}}\n')
    assert ran.code == 2 and ran.err.startswith("log:1:")


@pytest.mark.parametrize(
    ("written", "number"),
    [("2.000", 2), ("1e+05", 100_000), ("9007199254740993.0", 2**53 + 1), ('"12.00"', 12), ('"(5,)"', 5)],
)
def test_a_number_that_can_mean_one_thing_is_read_exactly(monitor, written, number):
    log = f'{{"from": "b", "to": "s", "label": "bid", "value": {written}}}\n'
    assert monitor(f"b->s:bid(x: int) [x == {number}]. 0", log=log).code == 0


def test_a_receive_whose_value_is_missing_leaves_it_to_its_send(monitor):
    assert monitor(BIDS, log="role,action,value\nb,s!bid,5\ns,b?bid,NA\n").code == 0


@pytest.mark.parametrize(
    ("log", "code"),
    [
        ("a->b:m(y=2, x=1)\na->b:m(x=3, y=4)", 0),
        ("a->b:m(x=2, y=1)", 1),
        ("a->b:m(x=1, y=2)\na->b:m(x=4, y=3)", 1),
        ("a: b!m(x=1, y=2)\na: b!m(x=3, y=4)\nb: a?m(x=1, y=2)\nb: a?m(4, 3)", 0),
    ],
)
def test_a_name_means_what_it_does_where_the_protocol_is(monitor, log, code):
    protocol = "a->b:m(x: int, y: int) [x < y]. a->b:m(y: int, x: int) [x < y]. 0"
    assert monitor(protocol, log=log).code == code


def test_names_that_two_branches_order_differently_are_refused(monitor):
    protocol = "(a->b:m(x: int, y: int) [x < y]. 0 + a->b:m(y: int, x: int) [y > x]. 0)"
    assert "do not tell their order" in monitor(protocol, log="a->b:m(x=1, y=2)").err


@pytest.mark.parametrize(
    ("log", "events", "passed_over", "note"),
    [
        ("# today\n\nc -> s: ask\n// later\n", 1, 2, None),
        ("c -> s: ask\n# s -> c: reply\n#10:00 s -> c: reply\n", 1, 2, "looks like an event"),
        ("#1 c -> s: ask\n#2: s -> c: reply\n", 2, 0, "numbered event"),
        ("from,to,label\nc,s,ask\n# s,c,reply\n", 1, 1, "looks like an event"),
        ('n,from,to,label\n# 1,c,s,ask\n# said "so, then\n', 1, 1, "read as an event"),
        ('{"from":"c","to":"s","label":"ask"}\n#{"from":"s","to":"c","label":"x"}\n', 1, 1, "like an event"),
        ('from\tto\tlabel\twhy\nc\ts\task\t"odd\ns\tc\treply\t5"\nc\ts\task\t"a" b\n', 3, 0, None),
        ('why,from,to,label\n"w, x, y, z\ne",c,s,ask\n', 1, 0, None),
        ("from,to,label\nc,s,ask\nlabel,from,to\nreply,s,c\n", 2, 0, None),
        ("from,sender,to,label\nc,10.0.0.1,s,ask\n", 1, 0, "both from and sender"),
    ],
)
def test_an_answer_accounts_for_every_line(monitor, log, events, passed_over, note):
    answer = monitor(CALLS, "--json", log=log).json
    assert (answer["verdict"], answer["events"], answer["passed_over"]) == ("holds", events, passed_over)
    notes = [text for text in answer["notes"] if "unfinished" not in text]
    assert [note in text for text in notes] == [True] * (note is not None)


def test_a_failure_and_one_roles_answer_count_what_was_passed_over(monitor):
    log = "# start\nc: s!ask\ns: c?ask\nc: s!ask\n"
    assert "(after 1 event of c; 2 lines passed over)" in monitor(CALLS, "--role", "c", log=log).out


@pytest.mark.parametrize("log", ["", "\n", "# c -> s: ask\n", "from,to,label\n", "[]", "s: c?ask\n"])
def test_no_event_at_all_is_no_pass(monitor, log):
    ran = monitor(CALLS, "--role", "c", log=log)
    assert ran.code == 2 and "there is no event of c in log" in ran.err


def test_an_empty_log_among_others_is_named(monitor):
    ran = monitor(CALLS, one="c: s!ask\n", two="")
    assert ran.code == 0 and "note: there is no event in two" in ran.out


@pytest.mark.parametrize(
    ("log", "cause"),
    [
        ('from,to,label,why\nc,s,ask,"odd\ns,c,oops,x\nc,s,ask,5"\n', "takes in line 3"),
        ('from,to,label,why\nc,s,ask,"odd\nnobody,c,oops,5"\n', "takes in line 3"),
        ("from,to,label\n#N/A,s,ask\n", "a role of this event is missing"),
        ("from,to,label\n-,-,-\n", "a role of this event is missing"),
        ("from,to,label\n'c','s','ask'\n", "punctuation"),
        ("\n10:00,c -> s: ask\n", "punctuation"),
        ("\ns: c ! oops  c: s ! ask\n", "second event"),
        ('\n{"label":"oops","from":"c","to":"s","label" :"ask"}\n', "label twice"),
        ("from,to,label\nc,s\n", "its label is missing"),
        ("from,to,label\nc,s,\n", "a label of this event is missing"),
        ("from,to,label\nc,\\N,ask\n", "a role of this event is missing"),
        ("from,to,label,label\nc,s,ask,oops\n", "label twice"),
        ('\n{"from": "c", "to": "s", "label": "oops", "label": "ask"}\n', "label twice"),
    ],
)
def test_a_row_that_cannot_be_read_whole_is_refused(monitor, log, cause):
    ran = monitor(CALLS, log=log)
    assert ran.code == 2 and ran.err.startswith("log:2:") and cause in ran.err


@pytest.mark.parametrize(
    "log",
    [
        "id=12 b -> s: bid(100)\nid=12 b -> s: bid(200)\n",
        "id,from,to,label,value\n12,b,s,bid,100\n12,b,s,bid,200\n",
        "value,label,id,to,from\n100,bid,12,s,b\n200,bid,12,s,b\n",
        '{"id": 1, "from": "b", "to": "s", "label": "bid", "values": {"x": 100}}\n'
        + '{"id": 1, "from": "b", "to": "s", "label": "bid", "values": {"x": 200}}\n',
    ],
)
@pytest.mark.usefixtures("taken")
def test_a_log_that_is_cut_anywhere_in_its_last_line_holds_or_tells_of_the_cut(monitor, log):
    ends = range(log.rindex("\n", 0, -1) + 1, len(log))
    runs = [monitor(BIDS, "--by", "id", log=log[:end]) for end in ends]
    assert all(ran.code == 0 or "cut short" in ran.out + ran.err for ran in runs)
    assert {0, 2} <= {ran.code for ran in runs}


@pytest.mark.parametrize(
    "line",
    [
        "10:00|id=A|INFO|{}",
        "[id=A][INFO] {}",
        "[x=1][id=A] {}",
        "x=1,id=A, {}",
        "(id=A) {}",
        "id=A: {}",
        "{} id='A'",
    ],
)
def test_what_a_line_puts_around_its_words_is_no_part_of_a_key(monitor, line):
    answer = monitor(CALLS, "--by", "id", "--json", log=line.format("c -> s: ask") + "\ns -> c: reply id=A\n")
    assert (answer.json["verdict"], answer.json["conversations"]) == ("holds", 1)


def test_a_key_that_may_go_on_gets_a_note_and_two_that_differ_are_refused(monitor):
    assert "put it in quotes" in monitor(CALLS, "--by", "id", log="id=order 1 c -> s: ask\n").out
    assert "two values for id" in monitor(CALLS, "--by", "id", log="id=1 c -> s: ask id=2\n").err


@pytest.mark.parametrize("keys", [("'O''Neil'", "'O''Brien'"), ('"eu"/1', '"eu"/2'), ('"a b"/1', '"a b"/2')])
def test_a_key_goes_on_after_a_closing_quote(monitor, keys):
    assert (
        monitor(CALLS, "--by", "id", log="c -> s: ask id={}\ns -> c: reply id={}\n".format(*keys)).code == 1
    )


def test_several_keys_make_one(monitor, tmp_path):
    rows = [("a b", "c"), ("a", "b c"), ("a", "c"), ("a b", "b c")]
    log = "host,port,from,to,label\n" + "".join(f"{host},{port},c,s,ask\n" for host, port in rows)
    answer = monitor(CALLS, "--by", "host", "--by", "port", "--json", log=log).json
    assert (answer["verdict"], answer["conversations"]) == ("holds", 4)
    assert monitor(CALLS, "--by", "port", log=log).code == 1
    assert symcheck.monitor(symcheck.parse_protocol(CALLS), tmp_path / "log", by=["port", "host"]).holds


@pytest.mark.parametrize("key", ["\\N", "NA", "1.23457E+11"])
def test_a_key_that_was_lost_is_never_the_systems_fault(monitor, key):
    log = f"id,from,to,label\n{key},c,s,ask\n"
    assert "taken for one conversation" in monitor(CALLS, "--by", "id", log=log).out
    assert "which conversation" in monitor(CALLS, "--by", "id", log=f"{log}{key},c,s,ask\n").err
