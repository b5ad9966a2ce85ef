import numpy as np
import pyarrow as pa

from indexmill.core.text_columns import cell_texts


def test_every_number_is_written_as_python_writes_it():
    rng = np.random.default_rng(1)
    any_bits = rng.integers(0, 2**63 - 2**52, 20_000).view(np.float64)
    any_size = rng.normal(size=100_000) * 10.0 ** rng.integers(-8, 19, 100_000)
    powers = 10.0 ** np.arange(-8, 19)
    edges = [*powers, *np.nextafter(powers, 0), *2.0 ** np.arange(-30, 60), 0.0, -0.0, np.inf]
    numbers = np.concatenate([any_bits, any_size, any_size.round(2), edges]).tolist()
    written = cell_texts(pa.chunked_array([numbers, [None, np.nan]])).to_pylist()
    assert written == [repr(number).removesuffix(".0") for number in numbers] + ["", ""]
