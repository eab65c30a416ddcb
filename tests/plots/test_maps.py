import re

import numpy as np
import pytest
from fields import grid_cells
from matplotlib.image import imread
from matplotlib.quiver import Quiver

from sensorsite.plots import experiments, maps
from sensorsite.plots.basemap import Basemap
from sensorsite.plots.style import save_figure
from sensorsite.plots.words import SYNTHETIC, StudyLabels


def drawn(axes, label):
    (line,) = [line for line in axes.lines if line.get_label() == label]
    return line.get_xydata()


def pixels(figure, axes, xy, path):
    save_figure(figure, [path])
    image, (x, y) = imread(path), axes.transData.transform(xy).astype(int).T
    return image[len(image) - 1 - y, x]


def test_every_cell_shows_its_own_value(domain, labels, tmp_path):
    basemap = Basemap(domain, labels)
    figure, (axes,) = basemap.panels()
    values = np.random.default_rng(0).random(len(domain))
    filled = basemap.fill(axes, values)
    # Not the pole's many cells in one place, nor stations that hide each other.
    apart = np.sort(np.linalg.norm(domain.xy[:, None] - domain.xy, axis=-1), axis=1)[:, 1] > 0.5 * domain.spacing_km
    assert apart.mean() > 0.6 and filled.get_rasterized()
    found = pixels(figure, axes, domain.xy[apart], tmp_path / "map.png")
    np.testing.assert_allclose(found, filled.to_rgba(values[apart]), atol=0.01)


def test_holes_stay_empty_and_differ_from_missing_values(labels, tmp_path):
    whole = grid_cells(5, 6)
    basemap, values = Basemap(whole.select(np.arange(30) != 14), labels), np.append(np.nan, np.arange(28.0))
    figure, (axes,) = basemap.panels()
    basemap.fill(axes, values)
    xy = basemap.cells.to_km(whole.latitude[[14, 0]], whole.longitude[[14, 0]])
    hole, missing = pixels(figure, axes, xy, tmp_path / "map.png")
    np.testing.assert_allclose(hole, axes.get_facecolor(), atol=0.01)
    assert np.abs(missing - hole).max() > 0.1


def test_ticks_name_the_place_where_they_stand(domain, labels):
    _, (axes,) = Basemap(domain, labels).panels()
    if np.abs(domain.latitude).max() > 89:
        assert axes.get_xlabel().startswith("km east of")
        return
    edges = {1: (axes.xaxis, lambda x: (x, axes.get_ylim()[0])), 0: (axes.yaxis, lambda y: (axes.get_xlim()[0], y))}
    for coordinate, (axis, point) in edges.items():
        assert len(axis.get_ticklocs()) >= 2
        for position, label in zip(axis.get_ticklocs(), axis.get_ticklabels(), strict=True):
            size, side = label.get_text().split("°")
            named = -float(size) if side in ("S", "W") else float(size)
            real = domain.to_degrees(np.array(point(position)))[coordinate]
            assert (named - real + 180) % 360 == pytest.approx(180, abs=1e-3)


def test_network_map_labels_sites_and_marks_existing_ones(labels, sites_at):
    cells = grid_cells()
    figure = maps.network_map(Basemap(cells, labels), np.arange(42.0), sites_at(cells, [30, 4, 17], 1), "title")
    axes = figure.axes[0]
    np.testing.assert_allclose(drawn(axes, "Existing sensor"), cells.xy[[30]])
    np.testing.assert_allclose(drawn(axes, "New sensor"), cells.xy[[4, 17]])
    labels = {text.get_text(): text.xy for text in axes.texts}
    np.testing.assert_allclose([labels[site] for site in ("30", "4", "17")], cells.xy[[30, 4, 17]])
    assert figure.axes[1].get_ylabel() == "Mean air temperature (°C)"
    assert figure.get_suptitle() == SYNTHETIC


def test_a_users_dollars_are_not_mathematics_and_real_data_have_no_stamp(tmp_path):
    labels = StudyLabels("study", r"$\nonsense{$", "$ per m$", synthetic=False)
    figure = maps.laplacian_map(Basemap(grid_cells(), labels), np.arange(42.0))
    save_figure(figure, [tmp_path / "a.pdf", tmp_path / "b.pdf"])
    assert labels.variable in figure.axes[0].get_title() and not figure.get_suptitle()
    assert (tmp_path / "a.pdf").read_bytes() == (tmp_path / "b.pdf").read_bytes()
    assert not re.search(rb"CreationDate|/Type3", (tmp_path / "a.pdf").read_bytes())


def test_arrows_lead_from_start_to_site(labels, sites_at):
    cells = grid_cells()
    sites = sites_at(cells, [0, 11, 20], existing=1)
    for site, start in zip(sites, (0, 41, 8), strict=True):
        site |= {"start_latitude": cells.latitude[start], "start_longitude": cells.longitude[start]}
    axes = maps.start_arrows(Basemap(cells, labels), {0: sites}).axes[0]
    (arrows,) = [artist for artist in axes.collections if isinstance(artist, Quiver)]
    np.testing.assert_allclose(arrows.XY, cells.xy[[41, 8]])
    np.testing.assert_allclose(arrows.XY + np.stack([arrows.U, arrows.V], axis=1), cells.xy[[11, 20]])


def test_extreme_error_maps_share_one_scale(labels, sites_at):
    cells = grid_cells()
    networks = [(sites_at(cells, range(n)), np.linspace(0, top, 42), top / 2) for n, top in ((1, 0.4), (3, 0.1))]
    panels = maps.extreme_error_maps(Basemap(cells, labels), networks).axes[:2]
    assert [axes.collections[0].get_clim() for axes in panels] == [(0, 0.4)] * 2
    assert [axes.get_title() for axes in panels] == ["1 sensor: 20.00% overall", "3 sensors: 5.00% overall"]


def test_the_unpaired_site_is_ringed(labels, sites_at):
    cells = grid_cells()
    figure = experiments.paired_networks(Basemap(cells, labels), sites_at(cells, [0, 41]), sites_at(cells, [40, 6, 1]))
    np.testing.assert_allclose(drawn(figure.axes[0], "Unpaired"), cells.xy[[6]])


def test_kernel_maps_show_the_correlation_with_the_marked_cell(labels):
    def kernel(a, b):
        return np.exp(-np.linalg.norm(a[:, None] - b, axis=-1) / 5)

    cells = grid_cells()
    panels = experiments.kernel_maps(Basemap(cells, labels), {"kernel": kernel}).axes[:3]
    assert len({tuple(drawn(axes, "Reference cell")[0]) for axes in panels}) == 3
    for axes in panels:
        expected = kernel(drawn(axes, "Reference cell"), cells.xy)[0]
        np.testing.assert_allclose(axes.collections[0].get_array()[0, ::2], expected)


@pytest.mark.filterwarnings("error")
def test_a_network_of_existing_sensors_alone_has_no_arrows(labels, sites_at, tmp_path):
    cells = grid_cells()
    figure = maps.start_arrows(Basemap(cells, labels), {0: sites_at(cells, [3, 9], existing=2)})
    save_figure(figure, [tmp_path / "starts.png"])
    np.testing.assert_allclose(drawn(figure.axes[0], "Existing sensor"), cells.xy[[3, 9]])
