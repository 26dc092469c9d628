"""Each family is declared once, in `spec/laws.py`, and every consumer follows from that."""

import json

import numpy as np
import pytest
from jsonschema import Draft7Validator

import stategraph
from stategraph import spec
from stategraph.compiler.closed_forms import CLOSED_FORMS
from stategraph.render.reference import reference_page
from stategraph.spec.family import Family, kinds_of
from stategraph.spec.json_schema import json_schema
from stategraph.spec.laws import FAMILIES, NAMED_FAMILIES, title_of

FORMS = [(name, form) for name, family in NAMED_FAMILIES.items() for form in family.forms]
AGES = [0.4, 1.7, 2.2]
UNITS = {1: " h", -1: " / h", 0: "", None: ""}
SCHEMA = Draft7Validator(json_schema())


def data_of(name, form, units=UNITS):
    """One stay by that law. Each parameter has its own name, and they ascend from 1.5."""
    kinds, keys = kinds_of(FAMILIES[name]), form.split()
    return {
        "parameters": {
            f"my_{key}": f"{1.5 + index / 2}{units[kinds[key].dimension]}"
            for index, key in enumerate(keys)
        },
        "states": ["up", "down"],
        "transitions": [
            {"from": "up", "to": "down", "after": {name: {key: f"my_{key}" for key in keys}}}
        ],
        "measures": {"up": "P(up)"},
        "times": AGES,
    }


def model_of(*arguments):
    return stategraph.loads(json.dumps(data_of(*arguments)))


@pytest.mark.parametrize("family", Family.__subclasses__())
def test_a_family_is_a_key_of_law_and_a_public_name(family):
    (name,) = (name for name, known in FAMILIES.items() if known is family)
    assert name == "fixed" or family.__name__ in spec.__all__
    assert name == "fixed" or family.__doc__.splitlines()[0] in reference_page()


@pytest.mark.parametrize("name", FAMILIES)
def test_a_declaration_is_whole(name):
    family = FAMILIES[name]
    keys = {key for form in family.forms for key in form.split()}
    assert keys == set(kinds_of(family))
    assert keys.isdisjoint({"age", "weight", "until", "hazard"})
    assert name in CLOSED_FORMS or set(family.hazard) == set(family.forms)


def test_no_closed_form_lacks_its_family():
    assert set(CLOSED_FORMS) <= set(FAMILIES)


@pytest.mark.parametrize(("name", "form"), FORMS)
def test_every_consumer_knows_every_form(name, form):
    model = model_of(name, form)
    assert SCHEMA.is_valid(data_of(name, form))
    assert stategraph.loads(model.spec.to_yaml()).spec == model.spec
    exact, simulated = model.solve()["up"], model.simulate(runs=4000, seed=1)["up"]
    assert 0 < exact.value[1] < 1
    assert np.all(abs(exact.value - simulated.value) <= 2 * simulated.errors)
    for text in (model.diagram().source, model.equations().text):
        assert name == "exponential" or title_of(name) in text
        assert all(key in text or key in ("mu", "sigma") for key in form.split())


@pytest.mark.parametrize(("name", "form"), FORMS)
def test_every_form_has_its_dimensions_checked(name, form):
    with pytest.raises(stategraph.ModelError, match="belongs here"):
        model_of(name, form, {1: " / h", -1: " h", 0: " h", None: ""})


def test_a_hazard_is_all_that_a_family_needs(monkeypatch):
    closed = model_of("weibull", "shape scale").solve()["up"].value
    hazard = {"shape scale": "shape / scale * (age / scale)^(shape - 1)"}
    monkeypatch.delitem(CLOSED_FORMS, "weibull")
    monkeypatch.setattr(spec.Weibull, "survival", {})
    monkeypatch.setattr(spec.Weibull, "hazard", hazard)
    model = model_of("weibull", "shape scale")
    assert model.solve()["up"].value == pytest.approx(closed, rel=1e-10)
    assert model.function("up", over=["my_scale"])([2.0]) == pytest.approx(closed, rel=1e-10)
    assert "(x / my_scale)^(my_shape - 1)" in model.equations().text
