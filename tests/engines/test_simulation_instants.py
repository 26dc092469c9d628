"""What fires at one instant, and what clocks remember. Nothing here is random, so all is exact."""

import pytest

import stategraph


def values(text, **measures):
    asked = "".join(f"\n          {name}: '{measure}'" for name, measure in measures.items())
    result = stategraph.loads(f"{text}\n        measures:{asked}").simulate(runs=4)
    return [pytest.approx(measure.value, rel=1e-12) for measure in result.values()]


@pytest.mark.parametrize("is_limit_first", [True, False])
def test_instants_that_are_equal_on_paper_fire_in_the_order_listed(is_limit_first):
    steps = ["{from: [a, b], to: late, clock: limit}", "{from: b, to: done, after: 0.2}"]
    text = f"""
        states: [a, b, done, late]
        clocks: {{limit: {{after: 0.3}}}}
        transitions:
          - {{from: a, to: b, after: 0.1}}
          - {steps[not is_limit_first]}
          - {steps[is_limit_first]}"""
    assert values(text, late="at(P(late), 0.3)") == [is_limit_first]


@pytest.mark.parametrize(("order", "found"), [((0, 1), 0), ((1, 0), 100_000)])
def test_a_repair_that_ends_on_a_tick_never_drifts_from_it(order, found):
    steps = "{from: ready, to: a, clock: check, name: found}", "{from: c, to: ready, after: 0.1}"
    text = f"""
        states: [a, b, c, ready]
        clocks: {{check: {{every: 0.3}}}}
        transitions:
          - {steps[order[0]]}
          - {steps[order[1]]}
          - {{from: a, to: b, after: 0.1}}
          - {{from: b, to: c, after: 0.1}}
          - {{from: ready, to: a, after: 0}}"""
    assert values(text, found="at(count(found), 30000)") == [found]


def test_a_tick_moves_each_member_once_for_each_calendar():
    text = """
        clocks: {one: {every: 1}, other: {every: 2, first: 2}}
        components:
          unit:
            count: 5
            states: [a, b, c, d]
            transitions:
              - {from: a, to: b, clock: one}
              - {from: b, to: c, clock: one}
              - {from: c, to: d, clock: other}"""
    assert values(text, b="at(mean(unit.b), 1)", d="at(mean(unit.d), 2)") == [5, 5]


def test_guards_are_looked_at_again_after_each_member_and_joint_ticks_fire_once():
    text = """
        clocks: {check: {every: 1}}
        components:
          unit:
            count: 5
            states: [a, b, c]
            transitions: [{from: a, to: b, clock: check, when: self.b < 2}]
        transitions: [{move: [unit.b -> unit.c], clock: check}]"""
    assert values(text, b="at(mean(unit.b), 1)", c="at(mean(unit.c), 2)") == [2, 1]


def test_a_self_loop_restarts_an_own_clock_and_not_a_named_one():
    text = """
        states: [a, own, named]
        clocks: {life: {after: 7}}
        transitions:
          - {from: a, to: a, after: 2}
          - {from: a, to: own, after: 3}
          - {from: a, to: named, clock: life}"""
    assert values(text, time="mean_time_to(not a)", named="at(P(named), 7)") == [7, 1]


@pytest.mark.parametrize(
    ("restart", "end"), [("[]", 14), ("{life: age(life)}", 10), ("{life: age(life) / 2}", 12)]
)
def test_a_clock_is_dropped_even_in_a_state_that_takes_no_time(restart, end):
    text = f"""
        states: [first, between, second, end]
        clocks: {{life: {{after: 10}}}}
        transitions:
          - {{from: [first, second], to: end, clock: life}}
          - {{from: first, to: between, after: 4}}
          - {{from: between, to: second, after: 0, restart: {restart}}}"""
    assert values(text, end="mean_time_to(end)", visit="mean_time_to(between)") == [end, 4]


def test_an_age_is_dropped_if_the_clock_does_not_run_in_the_state_entered():
    text = """
        states: [store, truck, use, end]
        clocks: {life: {after: 10, age: 6}}
        transitions:
          - {from: store, to: truck, after: 1, restart: {life: 5}}
          - {from: truck, to: use, after: 1}
          - {from: use, to: end, clock: life}"""
    assert values(text, end="mean_time_to(end)") == [12]


def test_a_guard_in_time_starts_and_drops_a_clock():
    text = """
        states: [a, b, c]
        transitions:
          - {from: a, to: b, after: 3, when: t > 1 and t < 3 or t >= 5}
          - {from: b, to: c, after: 0, when: 'mod(t, 7) > 6.5'}"""
    assert values(text, b="mean_time_to(b)", c="mean_time_to(c)") == [8, 13.5]


def test_the_age_of_an_exponential_clock_can_be_read():
    text = """
        states: [a, b, c]
        clocks: {shock: {after: {exponential: {rate: 1e-30}}}, life: {after: 10}}
        transitions:
          - {from: a, to: a, clock: shock}
          - {from: a, to: b, after: 4, restart: {life: 2 * age(shock)}}
          - {from: b, to: c, clock: life}"""
    assert values(text, c="mean_time_to(c)") == [6]


def test_members_of_a_joint_move_start_their_clocks():
    text = """
        components:
          unit:
            count: 3
            states: [idle, busy, done]
            transitions: [{from: busy, to: done, after: 2}]
        transitions: [{move: [all unit.idle -> unit.busy], after: 1}]"""
    assert values(text, done="mean_time_to(unit.done == 3)") == [3]


def test_impulses_count_in_integrals_and_not_in_the_curve():
    text = """
        states: [a, between]
        transitions:
          - {from: a, to: between, after: 2, name: beat}
          - {from: between, to: a, after: 0}"""
    found = values(
        text,
        curve="at(frequency(beat), 4)",
        just_before="at(frequency(beat), 3.999)",
        half_open="integral(frequency(beat), 2, 6)",
        through="at(count(a -> a), 6)",
        never_there="average(P(between), 0, 6)",
    )
    assert found == [0, 0, 2, 3, 0]


def test_a_member_reads_the_age_of_a_timer_that_moves_another_block():
    text = """
        clocks: {overhaul: {after: 100}}
        components:
          plant: {states: [running, stopped]}
          pump:
            states: [a, b, c]
            clocks: {life: {after: 10}}
            transitions:
              - {from: a, to: b, after: 4, restart: {life: age(overhaul)}}
              - {from: b, to: c, clock: life}
        transitions: [{move: plant.running -> plant.stopped, clock: overhaul}]"""
    assert values(text, c="mean_time_to(pump.c)") == [10]
