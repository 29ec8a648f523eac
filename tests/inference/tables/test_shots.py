"""Tables of single shots. All are synthetic."""

import numpy as np
import pytest
import scipy.signal

import tdecg_opt as td
from tdecg_opt.inference.camera import Camera
from tdecg_opt.inference.data import statistics
from tests.approx import approx

LAB = td.Lab(1280, 3380)
WIDTHS, BOTH = np.array([2.0, 1.25]), ["width_x", "width_y"]


def cloud(seed, shots=200, atoms=4):
    """Half of each variance is the centre's, whose motion ties the two widths together."""
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(shots, atoms, 2)) + rng.normal(size=(shots, 1, 1))
    points *= np.sqrt(rng.uniform(0.1, 0.9, (shots, 1, 1)))
    points[..., 1] *= rng.choice([-1, 1], (shots, 1))  # or the cloud would be tilted
    return points * WIDTHS + [40, -7]


@pytest.fixture
def read(tmp_path):
    def read(shots, header="shot,time,x,y", row="{shot},5,{x},{y}", **options):
        lines = [
            row.format(shot=shot, x=x, y=y, spin=atom % 2)
            for shot, points in enumerate(shots)
            for atom, (x, y) in enumerate(points)
        ]
        (tmp_path / "a.csv").write_text("\n".join([header, *lines]), encoding="utf-8")
        return td.read_measurements(tmp_path / "a.csv", **options)

    return read


def test_the_covariance_is_that_of_repeated_experiments(read):
    found = read(cloud(0, 2000), quantities=BOTH)
    assert [(p.atoms, p.time, p.quantity) for p in found] == [((2, 2), 5, q) for q in BOTH]
    assert all(abs(p.value - true) < 3 * p.error for p, true in zip(found, WIDTHS, strict=True))
    repeated = np.array([cloud(seed, 2000).std(axis=(0, 1)) for seed in range(1, 1500)])
    whole = found.covariance + np.diag([p.error**2 for p in found])
    np.testing.assert_allclose(whole, np.cov(repeated.T), rtol=0.25)
    (ratio,) = read(cloud(0, 2000))
    assert ratio.value == approx(found[0].value / found[1].value)


def test_a_few_shots_give_an_unbiased_variance():
    def width(x):
        atoms = statistics.Cloud({"width_x": x.ravel()}, None, np.full(10, 4), 4)
        (statistic,) = statistics.statistics_of(atoms, BOTH[:1], Camera())
        return statistic.value(np.full(10, 0.1))

    widths = [width(cloud(seed, 10)[..., 0]) for seed in range(4000)]
    assert np.mean(np.square(widths)) == approx(4, rel=0.02)  # the plain variance is 6% low


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Shot ID,TOF (µs),X (µm),Y (µm)", "{shot},100,{x},{y}"),
        ("image;spin;t_ms;x_um;y_um", "img{shot};{spin};0.1;{x};{y}"),
        ("# lengths in µm\nshot\tN\ttime (us)\tposition y\tposition x", "{shot}\t4\t100\t{y}\t{x}"),
        ("shot,time,x,y\n,µs,µm,µm", "{shot},100,{x},{y}"),
        ("# shot time_us x_um y_um", "{shot} 1.0e+02 {x} {y}"),
    ],
)
def test_as_laboratories_save_them(header, row, read):
    plain, found = (
        read(cloud(1), quantities=BOTH),
        read(cloud(1), header, row, lab=LAB, quantities=BOTH),
    )
    for ours, theirs in zip(plain, found, strict=True):
        assert theirs.time == approx(100e-6 / LAB.time_unit)
        assert theirs.value == approx(ours.value * 1e-6 / LAB.length_unit)
    assert "200 single shots" in found.reading and "the centre" in found.reading


def test_a_resolution_is_taken_out(read):
    blurred = cloud(2, 3000) + np.random.default_rng(3).normal(0, 1, (3000, 4, 2))
    (raw,), (found,) = read(blurred), read(blurred, resolution=1)
    assert abs(found.value - 1.6) < 3 * found.error < abs(raw.value - 1.6)


@pytest.mark.parametrize(
    ("header", "row", "reason"),
    [
        ("shot,time,x,y", "{shot},5,{x},{y}", "lost an atom"),
        ("shot,atoms,spin,time,x,y", "{shot},2+2,{spin},5,{x},{y}", "not those prepared"),
    ],
)
def test_shots_that_lack_an_atom_are_left_out_by_name(header, row, reason, read):
    with pytest.warns(UserWarning, match=rf"30 shots are left out \(200, 201.*{reason}"):
        assert read([*cloud(4), *cloud(5, 30, 3)], header, row) == read(cloud(4))


@pytest.mark.parametrize(
    ("header", "row", "options", "words"),
    [
        ("shot,time,x (pixel),y (pixel)", "{shot},5,{x},{y}", {}, "pixel"),
        ("shot,ωt,x (µm),y", "{shot},5,{x},{y}", {"lab": LAB}, "others have none"),
        ("shot,time,x,y,depth", "{shot},5,{x},{y},7{spin}0", {}, "'depth' varies"),
        ("shot,time,x,y,spin", "{shot},5,{x},{y},up", {}, "two spins"),
        ("shot,time,x,y", "{shot},inf,{x},{y}", {}, "row 2: .*finite time"),
        ("shot,time,x,y", "{shot},5,nan,{y}", {}, "row 2"),
        ("shot,time,x,y", "{shot},{shot},{x},{y}", {}, "fewer than 20"),
        ("shot,time,x,y", "{shot},5,{x},{y}", {"resolution": 9}, "not resolved"),
        ("shot,time,x,y", "{shot},5,{x},{y}", {"quantities": ["aspect_ratio", *BOTH]}, "two of"),
        ("shot,time,p_x,p_y", "{shot},5,{x},{y}", {"quantities": BOTH}, "no width_x"),
        ("atoms,time,ratio,error", "2,5,{x},1", {"resolution": 1}, "for single shots"),
    ],
)
def test_what_is_not_understood_is_refused(header, row, options, words, read):
    with pytest.raises(td.FileError, match=words):
        read(cloud(6, 30), header, row, **options)


@pytest.mark.parametrize(
    ("space", "name"), [("position", "width_y"), ("momentum", "momentum_width_y")]
)
def test_samples_are_written_as_they_are_read(space, name, tmp_path):
    shots = td.Shots(cloud(7, 800, 3).reshape(16, 50, 3, 2) - [40, -7], space, {}, (2, 1))
    td.write_shots(tmp_path / "a.csv", [(1.5, shots), (3, shots)], LAB, 200)
    early, late = td.read_measurements(tmp_path / "a.csv", LAB, [name])
    assert (early.atoms, early.time, late.time) == ((2, 1), approx(1.5), approx(3))
    assert abs(early.value - WIDTHS[1]) < 3 * early.error
    assert "Synthetic" in (tmp_path / "a.csv").read_text(encoding="utf-8")
    with pytest.raises(td.InputError, match="independent shots"):
        td.write_shots(tmp_path / "a.csv", [(1, shots)], count=801)


@pytest.mark.parametrize("memory", [0.3, 0.6, 0.9])
def test_shots_that_are_written_from_chains_are_independent(tmp_path, memory):
    noise = np.random.default_rng(0).normal(size=(64, 2000, 2, 2))
    chains = scipy.signal.lfilter([1], [1, -(memory**0.5)], noise, axis=1)[:, 200:]
    shots = td.Shots(chains, "position", {})
    td.write_shots(tmp_path / "a.csv", [(1, shots)])
    x = np.loadtxt(tmp_path / "a.csv", delimiter=",", skiprows=2, usecols=4)
    squares = (x**2).reshape(-1, 2).sum(axis=1)
    assert len(squares) > shots.effective_size / 3
    assert np.corrcoef(squares[1:], squares[:-1])[0, 1] < 0.05
    with pytest.raises(td.InputError, match="independent shots"):
        td.write_shots(tmp_path / "a.csv", [(1, shots)], count=len(squares) + 1)


@pytest.mark.slow
def test_the_field_is_found_from_shots_within_its_error(tmp_path):
    true, times = td.Model((1, 1), LAB.trap, LAB.at_field(700, (1, 3), 7400)), [1.0, 3.0]
    start = td.Model((1, 1), LAB.trap, LAB.at_field(695, (1, 3), 7400))
    states, found = td.simulate(true, times).states, []
    for trial in range(100):
        samples = [td.sample(s, 1500, seed=2 * trial + k) for k, s in enumerate(states)]
        td.write_shots(tmp_path / "a.csv", list(zip(times, samples, strict=True)), LAB, 500)
        points = td.read_measurements(tmp_path / "a.csv", LAB, BOTH)
        fit = td.fit(points, start, "field", surface=td.any_trap_surface())
        found.append(fit.parameters["field"])
    fields, errors = np.transpose(found)
    covered = np.sum(np.abs(fields - 700) < errors)
    print(covered, fields.mean(), fields.std(), errors.mean())
    assert 58 <= covered <= 78
    assert abs(np.median(fields) - 700) < 0.4 * np.median(errors)
    assert np.median(errors) < np.ptp(fit.problem.limits(fit.surface)) / 6


def ratio_of(points):
    return points[..., 0].std() / points[..., 1].std()


@pytest.mark.parametrize("title", ["run", "Sequence", "day", "scan_id"])
def test_shots_may_be_numbered_anew_in_each_run(tmp_path, title):
    rows = [
        f"{shot // 50},{shot % 50},5,{x},{y}"
        for shot, points in enumerate(cloud(1, atoms=2))
        for x, y in points
    ]
    (tmp_path / "a.csv").write_text("\n".join([f"{title},shot,time,x,y", *rows]))
    (point,) = td.read_measurements(tmp_path / "a.csv")
    assert (point.atoms, point.value) == ((1, 1), approx(ratio_of(cloud(1, atoms=2)), rel=2e-3))
    (tmp_path / "a.csv").write_text("\n".join(["week,shot,time,x,y", *rows]))
    with pytest.raises(td.FileError, match="shot numbers start again"):
        td.read_measurements(tmp_path / "a.csv")


def test_spins_that_are_imaged_apart_are_laid_on_one_centre(read):
    form = "shot,time,spin,x,y", "{shot},5,{spin},{x},{y}"
    with pytest.warns(UserWarning, match="spins have centres that lie apart"):
        (point,) = read(cloud(2) + np.array([[0, 0], [3, 0]] * 2), *form)
    assert point.value == approx(ratio_of(cloud(2)), rel=5e-3)


@pytest.mark.parametrize("marker", [(-999, -999), (1e9, -7), (0, 0), (41, 65535)])
def test_a_marker_is_no_position(read, marker):
    marked = cloud(3)
    marked[:6, 1] = marker
    with pytest.warns(UserWarning, match="6 shots are left out.*mark a missing value"):
        (point,) = read(marked)
    assert point.value == approx(ratio_of(marked[6:]), rel=2e-3)


def test_brackets_around_a_coordinate_are_refused(read):
    with pytest.raises(td.FileError, match="may stand for a minus"):
        read(cloud(0), row="{shot},5,({x:.3f}),{y}")


@pytest.mark.parametrize("titles", ["pos_x,pos_y", "x pos,y pos", "position x,position y"])
def test_titles_of_positions(read, titles):
    assert read(cloud(0), f"shot,time,{titles}") == read(cloud(0))
