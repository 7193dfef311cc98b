from piperig.protocols.registers import Span, plan

A, B, C, FAR = Span(3, 0, 2), Span(3, 2, 2), Span(3, 4, 2), Span(3, 8, 2)


def test_neighbours_merge_up_to_the_block_size():
    assert plan([C, A, B], [], 125) == [Span(3, 0, 6)]
    assert plan([C, A, B], [], 5) == [Span(3, 0, 4), C]


def test_a_gap_is_crossed_only_where_every_register_is_listed():
    assert plan([A, C, FAR], [A, B, C, FAR], 125) == [Span(3, 0, 6), FAR]


def test_functions_stay_apart_and_a_value_is_never_split():
    assert plan([A, Span(4, 2, 4)], [], 1) == [A, Span(4, 2, 4)]
