"""Logs as people save them, and what `monitor` says about them."""

import json
import subprocess

import pytest
from known import EXAMPLES, SYMCHECK

import symcheck
from symcheck.monitoring import following, merging

AUCTION = EXAMPLES / "auction/auction.gt"
CHECKOUT = EXAMPLES / "checkout/checkout.gt"
MESSAGES = [("buyer", "seller", "bid", 3), ("buyer", "seller", "stop", None), ("seller", "bank", "charge", 4)]


def called(label, value):
    return label if value is None else f"{label}({value})"


def steps():
    for sender, receiver, label, value in MESSAGES:
        yield sender, f"{receiver}!{called(label, value)}"
        yield receiver, f"{sender}?{label}"


def records():
    return [
        {"t": 1, "from": s, "to": r, "label": m, "values": [] if v is None else [v]}
        for s, r, m, v in MESSAGES
    ]


FORMS = {
    "text steps": "".join(f"{role}: {action}\n" for role, action in steps()),
    "text messages": "".join(f"{s} -> {r}: {called(m, v)}\n" for s, r, m, v in MESSAGES),
    "with a prefix": "".join(
        f"[10:00:01] \x1b[32mINFO\x1b[0m net: {s}→{r}:{called(m, v)}. id=1\n" for s, r, m, v in MESSAGES
    ),
    "json steps": "".join(json.dumps({"Role": role, "action": x, "é": 1}) + "\n" for role, x in steps()),
    "json messages": "".join(json.dumps(record) + "\n" for record in records()),
    "an array": json.dumps(records(), indent=2),
    "an array on a line": json.dumps(records()),
    "csv steps": "role,action\n" + "".join(f'"{role}","{action}"\n' for role, action in steps()),
    "a spreadsheet": "sep=;\nFrom;To;Label;Value;Note\n"
    + "".join(f'{s};{r};{m};{"" if v is None else f"{v}.0"};"é\n;"\n' for s, r, m, v in MESSAGES)
    + ";;;;\n",
    "tabs": "# saved today\nsender\treceiver\tmessage\n"
    + "".join(f"{s}\t{r}\t{called(m, v and f'x={v}, y={v}')}\n" for s, r, m, v in MESSAGES),
}
SAVINGS = {
    "plain": lambda text: text.encode(),
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": lambda text: text.replace("\n", "\r").rstrip().encode(),
    "powershell": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "wide with no mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.replace("→", "->").encode("cp1252"),
    "blank lines": lambda text: f"\n{text}\n\n".encode(),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_answer(form, saving, tmp_path):
    (tmp_path / "log").write_bytes(SAVINGS[saving](FORMS[form]))
    (violation,) = symcheck.monitor(auction, tmp_path / "log").violations
    assert violation.message.startswith("seller sends charge(4) to bank, but the guards")
    assert list(map(str, violation.expected)) == ["seller: bank!charge(3)"]
    line = FORMS[form].splitlines()[violation.location.line - 1 - (saving == "blank lines")]
    assert "charge" in line or line == "  {"


auction = symcheck.read_protocol(AUCTION)


@pytest.mark.parametrize(
    ("log", "line", "cause"),
    [
        ("buyer -> seller: stop\nhello\n", 2, "no event"),
        ("buyer -> seller: bid(1). buyer -> seller: stop\n", 1, "a second event"),
        ("buyer -> seller: bid\n", 1, "gives none"),
        ("buyer -> seller: stop\nseller: buyer?stop\n", 2, "has both"),
        ('{"from": "buyer", "to": "seller", "label": "stop"}\n{"from": "sel', 2, "not JSON"),
        ('{"from": "buyer", "to": "seller"}', 1, "it has from and to"),
        ('{"role": null, "action": "a!b"}', 1, "must be a name"),
        ('{"role": "buyer", "action": "login"}', 1, "no send or receive"),
        ('{"role": "a", "action": "\\ud800"}', 1, "must be a name"),
        ('{"from": "buyer", "to": "seller", "label": "bid(5)", "values": [-5]}', 1, "another beside it"),
        ("[{}, 3]", 1, "no keys"),
        ('{"a": ' + "[" * 100_000, 1, "nested too deep"),
        ("from,to,label\nbuyer,seller,bid(1,2)\n", 2, "4 cells"),
        ('from,to,label\nbuyer,seller,"stop\n', 2, "not CSV"),
        ("from,to,label\nbuyer,,stop\n", 2, "has no to"),
        ("buyer -> seller: stop\n" + "#" * 5000 + "\n\0\n", 3, "binary"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_log_is_refused_at_its_line(monitor, log, line, cause):
    ran = monitor(AUCTION, log=log)
    assert ran.code == 2 and ran.err.startswith(f"log:{line}:") and cause in ran.err


@pytest.mark.parametrize(
    ("log", "condition", "cause"),
    [
        ("buyer: seller!bdi(1)", "conformance", "no message bdi from buyer to seller (the nearest is bid)"),
        ("byer: seller!stop", "conformance", "no role byer"),
        ('buyer: seller!bid("high")', "conformance", "bid carries (int)"),
        ("buyer: seller!bid(true)", "conformance", "bid carries (int)"),
        ("buyer: seller!stop\nbuyer: seller!stop", "conformance", "no further step"),
        ("seller -> bank: charge(0)", "conformance", "has not been sent"),
        ("seller: buyer?stop", "delivery", "--role seller"),
        (
            "buyer: seller!bid(1)\nseller: buyer?bid(2)",
            "delivery",
            "bid(1) from buyer to seller (log:1) is under",
        ),
        ("buyer: seller!bid(1)\nbuyer: seller!stop\nseller: buyer?stop", "delivery", "is ahead of it"),
    ],
)
def test_a_wrong_event_says_why(monitor, log, condition, cause):
    ran = monitor(AUCTION, "--html", "page.html", "--chart", "chart.svg", log=log)
    assert ran.code == 1 and f"error[{condition}]" in ran.out and cause in ran.out


def test_a_note_says_just_when_the_run_is_unfinished(monitor):
    log = "buyer: seller!stop\nseller: buyer?stop\nseller: bank!charge(0)\n"
    assert "1 message under way; next could come `bank: seller?charge(0)`" in monitor(AUCTION, log=log).out
    answer = monitor(AUCTION, "--json", log=log + "bank: seller?charge\n").json
    assert (answer["verdict"], answer["notes"], answer["events"], answer["unfinished"]) == ("holds", [], 4, 0)


def test_an_unimplementable_protocol_is_refused_with_the_reason(monitor):
    assert monitor("q->p:a. r->p:b. 0", log="q: p!a").code == 0
    ran = monitor("q->p:a. r->p:b. 0", "--network", "mailbox", log="q: p!a")
    assert ran.code == 2 and "not implementable on the mailbox network" in ran.err and "overtake" in ran.err


def test_conversations_are_followed_apart_and_forgotten_when_complete(monitor, monkeypatch):
    most, take = [], following.Following.take
    monkeypatch.setattr(
        following.Following, "take", lambda own, step: most.append(len(own.open)) or take(own, step)
    )
    log = "".join(f"a->b:ask id={n}\na->b:ask id=x{n}\nb->a:ok id=x{n}\nb->a:ok id={n}\n" for n in range(50))
    answer = monitor("a->b:ask. b->a:ok. 0", "--by", "id", "--json", log=log).json
    assert (answer["verdict"], answer["conversations"], max(most)) == ("holds", 100, 2)
    assert monitor("a->b:ask. b->a:ok. 0", log=log).code == 1
    assert "in conversation 7" in monitor("a->b:ask. b->a:ok. 0", "--by", "id", log=log + "b->a:ok id=7").out
    assert "has no key" in monitor("a->b:ask. b->a:ok. 0", "--by", "key", log=log).err


def test_a_key_may_be_inside_an_object(monitor):
    lines = (json.dumps({"from": "a", "to": "b", "label": "m", "ctx": {"id": n}}) for n in (1, 2))
    assert monitor("a->b:m. 0", "--by", "ctx.id", log="\n".join(lines)).code == 0


def test_a_fast_sender_is_not_read_far_ahead_of_its_receiver(monitor, monkeypatch):
    most, take = [], following.Following.take
    monkeypatch.setattr(
        following.Following, "take", lambda own, step: most.append(own.under_way["a"]) or take(own, step)
    )
    logs = {"a": "a: b!m\n" * 900, "b": "b: a?m\nb: c!m\n" * 900, "c": "c: b?m\n" * 900}
    assert monitor("mu t. a->b:m. b->c:m. t", **logs).code == 0 and max(most) == merging._FIRST_LEAD


def test_among_several_logs_the_cause_is_named_and_not_who_waits(monitor):
    logs = {"c": "c: b?m\n", "b": "b: a?m\nb: c!m\n", "a": "a: b!oops\n"}
    assert monitor("a->b:m. b->c:m. 0", "--json", **logs).json["violations"][0]["location"]["file"] == "a"
    del logs["a"]
    assert monitor("a->b:m. b->c:m. 0", "--json", **logs).json["violations"][0]["location"]["file"] == "b"


def test_a_role_in_two_logs_is_never_said_to_fail(monitor):
    protocol = "mu t. (a->b:more. t + a->b:stop. 0)"
    ran = monitor(protocol, first="a->b:more\n", second="a->b:stop\n")
    assert ran.code == 0 and "note: second:1:1: a has steps in two logs" in ran.out
    ran = monitor(protocol, second="a->b:stop\n", first="a->b:more\n")
    assert ran.code == 2 and "two logs" in ran.err


def test_one_role_is_followed_in_a_log_of_its_messages(monitor):
    log = "buyer->shop:order\nshop->buyer:quote\nbank->shop:paid\n"
    assert monitor(CHECKOUT, log=log).code == 1 and monitor(CHECKOUT, "--role", "shop", log=log).code == 0


def test_our_own_traces_are_logs(cli, monitor):
    for protocol, machine in ((CHECKOUT, "checkout/eager-shop.csm"), (AUCTION, "auction/greedy-seller.csm")):
        trace = cli("refine", protocol, EXAMPLES / machine, "--json").json["violations"][0]["trace"]
        answer = monitor(protocol, "--json", log=json.dumps(trace)).json
        assert (answer["verdict"], answer["events"]) == ("fails", len(trace) - 1)


def test_a_label_with_several_payloads_is_told_by_its_values(monitor):
    protocol = "(a->b:put(int). b->a:number. 0 + a->b:put(str). b->a:text. 0)"
    for label, reply in (("put(3)", "number"), ('put("x")', "text"), ("put(str)", "text")):
        assert monitor(protocol, log=f"a->b:{label}\nb->a:{reply}").code == 0
    assert monitor(protocol, log="a->b:put(3)\nb->a:text").code == 1


def test_it_answers_before_standard_input_ends():
    with subprocess.Popen([*SYMCHECK, "monitor", AUCTION, "-"], stdin=-1, stdout=-1, text=True) as process:
        process.stdin.write("buyer -> seller: bid(1)\nbuyer -> seller: bid(1)\n")
        process.stdin.flush()
        assert process.wait(60) == 1 and "<stdin>:2:1" in process.stdout.read()


def test_a_log_is_not_overwritten(monitor, tmp_path):
    ran = monitor(AUCTION, "--sarif", "log", log="buyer -> seller: stop")
    assert ran.code == 2 and (tmp_path / "log").read_text() == "buyer -> seller: stop"


PAY = "a->b:pay(amount: int, note: str, ref: int, is_new: bool) [amount > 0 and is_new]. 0"


@pytest.mark.parametrize(
    ("values", "code"),
    [
        ("is_new=true, amount=3", 0),
        ('0x10, {"a": 1, "b": 2}, "abc", 1', 0),
        ("3.0E+00, 9, TRUE", 0),
        ("0.5, 9, TRUE", 1),
        ("id=7, amount=-5, is_new=true", 1),
        ("3, true", 1),
        ("id=7, is_new=true", 2),
    ],
)
def test_values_are_matched_by_name_or_else_in_order(monitor, values, code):
    assert monitor(PAY, log=f"a -> b: pay({values})").code == code


def test_a_receive_leaves_its_payload_to_its_send_and_a_string_is_no_number(monitor):
    protocol = "mu t. (a->b:put(int). t + a->b:put(str). b->a:ack. t)"
    assert monitor(protocol, log="a: b!put(3)\nb: a?put\na: b!put(x)\nb: a?put\nb: a!ack").code == 0
    records = [
        {"from": "a", "to": "b", "label": "put", "values": ["42"]},
        {"from": "b", "to": "a", "label": "ack"},
    ]
    assert monitor(protocol, log=json.dumps(records)).code == 0
    assert "not clear which put" in monitor(protocol, log="a: b!put").err


@pytest.mark.parametrize(
    "line", ["c -> s: req url=/x?id=7 id=A", "[id=A] c -> s: req(id=7)", "INFO:root:c -> s: req(id=A)"]
)
def test_the_key_is_a_word_of_its_own(monitor, line):
    answer = monitor("c->s:req. s->c:resp. 0", "--by", "id", "--json", log=f"{line}\ns -> c: resp id=A").json
    assert (answer["verdict"], answer["conversations"]) == ("holds", 1)


@pytest.mark.parametrize(
    ("log", "events"),
    [
        ("n,from,to,label,note\n#1,c,s,req,x\n#2,c,s,req\n# a comment, with a comma\n", 2),
        ("| from | to | label |\n|---|---|---|\n| c | s | req |\n", 1),
        ("# columns: time, role, action\nc: s!req\n", 1),
        ('{"from": "c", "to": "s", "label": "req", "role": "admin", "action": "Pay now!"}', 1),
    ],
)
def test_no_event_is_lost_and_none_is_made_up(monitor, log, events):
    answer = monitor("mu t. c->s:req. t", "--json", log=log).json
    assert (answer["verdict"], answer["events"]) == ("holds", events)


def test_a_misspelt_role_is_not_passed_over_as_another(monitor):
    assert "no role C" in monitor("mu t. c->s:req. t", "--role", "c", log="c: s!req\nC: s!req").out


def test_a_role_in_two_logs_is_refused_after_its_conversation_is_complete(monitor):
    logs = {"one": "a->b:hello id=1\na->b:end id=1", "two": "a->b:x id=1"}
    assert monitor("a->b:hello. mu t. (a->b:x. t + a->b:end. 0)", "--by", "id", **logs).code == 2


def test_one_role_forgets_a_conversation_that_the_guards_have_ended(monitor):
    protocol = (
        "registers n = 0; s->d:v(y: int). mu t. (s->c:tick [n < 2] {n := n + 1}. t + s->d:done [n == 2]. 0)"
    )
    answer = monitor(protocol, "--role", "c", "--by", "id", "--json", log="c: s?tick id=1\n" * 5).json
    assert (answer["verdict"], answer["conversations"], answer["unfinished"]) == ("holds", 3, 1)
