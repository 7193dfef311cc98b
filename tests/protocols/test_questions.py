"""Every parser is fed its reply whole, byte by byte, amid junk, and with each bit flipped."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from piperig.protocols.hart import HartQuestion
from piperig.protocols.modbus import read_request
from piperig.protocols.propar import ProparQuestion
from piperig.protocols.text import LinePattern, TextQuestion

READ = read_request(1, 3, 2, 2)
CHECKSUMMED = [
    (READ.question("rtu"), bytes.fromhex("01 03 04 3F 75 F0 7B E3 DE")),
    (READ.question("ascii"), b":01030406513F9EC4\r\n"),
    (
        HartQuestion(bytes.fromhex("2A 0B 6B CF 49"), 1, False, 5),
        bytes.fromhex("FF FF 86 2A 0B 6B CF 49 01 07 00 48 0A BC C7 A3 E9 3F"),
    ),
]
TCP = READ.question("tcp")
CASES = [
    *CHECKSUMMED,
    (TCP, TCP.frame[:2] + bytes.fromhex("00 00 00 07 01 03 04 3F 75 F0 7B")),
    (ProparQuestion(3, 1, 0, "measure"), b":06030201213E80\r\n"),
    (TextQuestion(b"#120\r", "\r", LinePattern(re.compile(r">(?P<x>\S{7})")), []), b">+1.4567\r"),
]


@pytest.mark.parametrize(("question", "reply"), CASES)
def test_a_reply_counts_only_when_whole(question, reply):
    assert not any(question.replies(reply[:end]) for end in range(len(reply)))
    assert len(question.replies(reply)) == 1
    assert len(question.replies(b"\0\xfe" + reply + b"\0\1")) == 1


@pytest.mark.parametrize(("question", "reply"), CHECKSUMMED)
def test_no_flipped_bit_changes_a_value(question, reply):
    for bit in range(8 * len(reply)):
        damaged = (int.from_bytes(reply) ^ 1 << bit).to_bytes(len(reply))
        assert question.replies(damaged) in ([], question.replies(reply))


@given(st.sampled_from(CASES), st.integers(0, 20), st.binary(max_size=20))
def test_no_bytes_break_a_parser(case, kept, junk):
    question, reply = case
    assert all(isinstance(each, bytes) for each in question.replies(reply[:kept] + junk))
