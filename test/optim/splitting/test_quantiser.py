import numpy as np
import pytest

from platoon_mpc.optim.splitting import ProgressiveDecoder, ProgressiveEncoder


def link(size, width, bits, contraction):
    arguments = (np.zeros(size), width, bits, contraction)
    return ProgressiveEncoder(*arguments), ProgressiveDecoder(*arguments)


def test_two_bits_name_the_middles_of_four_cells():
    encoder, decoder = link(4, 8.0, 2, 0.5)
    payload = encoder.encode([-4.0, -0.1, 0.1, 4.0])
    assert payload == bytes([0b00_01_10_11])
    assert decoder.decode(payload).tolist() == [-3, -1, 1, 3]
    assert not encoder.saturated
    assert decoder.width == 4


@pytest.mark.parametrize("bits", [1, 3, 8, 13, 32])
def test_error_is_half_a_cell_and_both_ends_stay_identical(bits):
    rng = np.random.default_rng(bits)
    encoder, decoder = link(7, 10.0, bits, 0.9)
    for count in range(40):
        width = 10 * 0.9**count
        values = encoder.centre + rng.uniform(-0.5, 0.5, 7) * width
        payload = encoder.encode(values)
        received = decoder.decode(payload)
        assert len(payload) == -(-7 * bits // 8)
        assert np.array_equal(received, encoder.centre)
        assert np.abs(received - values).max() <= width / 2 ** (bits + 1) + 1e-14
        assert not encoder.saturated


def test_a_value_outside_the_window_is_reported_and_sent_as_the_last_cell():
    encoder, decoder = link(2, 8.0, 2, 1.0)
    assert decoder.decode(encoder.encode([1e300, -5.0])).tolist() == [3, -3]
    assert encoder.saturated


def test_the_window_stops_shrinking_at_the_resolution_of_floats():
    encoder, decoder = link(2, 8.0, 6, 0.5)
    for _ in range(1200):
        received = decoder.decode(encoder.encode([np.pi, 0.0]))
        assert not encoder.saturated
    assert received == pytest.approx([np.pi, 0], abs=1e-14)


def test_a_restart_repairs_a_loss():
    encoder, decoder = link(1, 8.0, 4, 0.5)
    encoder.encode([3.0])
    assert abs(decoder.decode(encoder.encode([3.0]))[0] - 3) > 2
    assert decoder.count != encoder.count
    decoder.restart(encoder.centre, encoder.width)
    assert decoder.decode(encoder.encode([3.0])) == pytest.approx(3, abs=2 / 32)


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        (([np.nan], 1, 4, 0.5), "centre"),
        (([0], 0, 4, 0.5), "width"),
        (([0], 1, 0, 0.5), "bits"),
        (([0], 1, 2.5, 0.5), "bits"),
        (([0], 1, 4, 1.5), "contraction"),
    ],
)
def test_bad_settings_are_named(arguments, name):
    with pytest.raises(ValueError, match=name):
        ProgressiveEncoder(*arguments)


def test_bad_messages_leave_the_window_as_it_was():
    encoder, decoder = link(2, 8.0, 8, 0.5)
    with pytest.raises(ValueError, match="values"):
        encoder.encode([np.inf, 0])
    with pytest.raises(ValueError, match="payload"):
        decoder.decode(b"abc")
    assert (encoder.width, decoder.width) == (8, 8)
