"""What the property tests of the parsers draw from."""

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from partita import Key

# The fixtures only hold a folder or a stream, which each example writes anew; and the machine may be busy.
seeded = settings(
    derandomize=True,
    max_examples=60,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)

int64s = st.integers(-(2**63), 2**63 - 1)
atoms = st.text(max_size=8) | int64s | int64s.map(str) | st.binary(max_size=8)
keys = atoms | st.builds(Key, atoms, atoms)
floats = st.floats(allow_nan=False, allow_infinity=False)
json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | floats | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3),
    max_leaves=5,
)


def jumbles(*pieces, most=12):
    """Pieces of a syntax in any order, which gets much further into a parser than random text does."""
    return st.lists(st.sampled_from(pieces), max_size=most).map(pieces[0][:0].join)


@st.composite
def damaged(draw, data, pieces):
    """Valid bytes, with a few stretches replaced."""
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(data)))
        piece = draw(st.sampled_from(pieces) | st.binary(max_size=2))
        data = data[:start] + piece + data[start + draw(st.integers(0, 4)) :]
    return data


def is_one_line(error):
    return str(error).isprintable() and 0 < len(str(error)) < 1500
