import pytest
from fields import toy_record

from sensorsite.evaluate.summary import SCORES, summarise
from sensorsite.models.simulator_error import SimulatorError
from sensorsite.plots.words import SYNTHETIC, StudyLabels, number
from sensorsite.report import answers
from sensorsite.report.reality import promise_sentences
from sensorsite.report.summary import summary_sheet
from sensorsite.report.text_table import latex, latex_text, markdown, markdown_text


def run(strategy, n, seed, score, **more):
    named = {"model": "paper", "strategy": strategy, "n": n, "seed": seed, "converged": True}
    return named | dict.fromkeys(SCORES, score) | {"weighted_rmse": None} | more


@pytest.fixture
def summary():
    metrics = [run("uniform", 3, seed, score) for seed, score in enumerate((0.9, 0.1, 0.2, 0.4))]
    metrics += [run("uniform", 3, 0, 0.7, model="empirical")]
    return summarise(metrics, ["paper"], [3], ["uniform", "mes"])


def test_summary_has_median_and_range_and_says_why_a_strategy_is_absent(summary):
    uniform, mes = summary
    assert [uniform[key] for key in ("seeds", "rmse_median", "rmse_min", "rmse_max")] == pytest.approx(
        [4, 0.3, 0.1, 0.9]
    )
    assert (mes["seeds"], mes["rmse_median"], uniform["note"]) == (0, None, None)
    assert "not defined for n < 6" in mes["note"]


def test_markdown_is_aligned_and_both_forms_carry_the_numbers_and_labels(summary, labels):
    sheet = summary_sheet(summary, labels)
    text, source = markdown(sheet, labels), latex(sheet, labels)
    rows = [line for line in text.splitlines() if line.startswith("|")]
    assert len(rows) == 4 and len({tuple(i for i, c in enumerate(row) if c == "|") for row in rows}) == 1
    assert "0.300 [0.100, 0.900]" in rows[2] and "MES is not defined for n < 6" in text
    assert "0.300 {[}0.100, 0.900{]} & " in source and r"30.0\% \\" in source and "MES is not defined" in source
    assert SYNTHETIC in text and SYNTHETIC in source
    assert SYNTHETIC not in markdown(sheet, StudyLabels("real", "T2", "°C", synthetic=False))


@pytest.mark.parametrize(
    ("text", "in_markdown", "in_latex"),
    [
        ("<b>&amp;", r"\<b\>\&amp;", r"\textless{}b\textgreater{}\&amp;"),
        ("a|b\n\x1b[2J", r"a\|b  [2J", r"a\textbar{}b  {[}2J"),
        ("![x](y)", r"![x\](y)", "!{[}x{]}(y)"),
        (r"\input{x} 5% $a$", r"\\input{x} 5% \$a\$", r"\textbackslash{}input\{x\} 5\% \$a\$"),
        ("_a_ *b* c_d", r"\_a\_ \*b\* c_d", r"\_a\_ *b* c\_d"),
        ("-1.5 run-2", "-1.5 run-2", "$-$1.5 run-2"),
    ],
)
def test_a_users_text_stays_text(text, in_markdown, in_latex):
    assert (markdown_text(text), latex_text(text)) == (in_markdown, in_latex)


def test_numbers_keep_three_digits_in_any_unit():
    values = (0.09996, 1.0, -12.345, 101325.0, 2.5e-9, 0.0, None)
    assert [number(value) for value in values] == ["0.100", "1.00", "-12.3", "101325", "2.50e-09", "0", "–"]


def wrong_simulator(local_slope, models=("paper", "empirical")):
    cases = [("none", 0.0)] + [(kind, size) for kind in ("local", "broad") for size in (0.5, 1.0, 2.0)]
    return [
        {"error": kind, "size": size, "model": model}
        | {"rmse": 1 + size if model == "paper" else 0.4 + size * (local_slope if kind == "local" else 1)}
        for kind, size in cases
        for model in models
    ]


def test_the_trust_sentence_follows_the_numbers(labels):
    overtaken = answers.trust_sentence(wrong_simulator(2), labels)
    assert "trust the empirical model: its RMSE is 0.400 °C, against 1.00 °C" in overtaken
    assert "the paper model first does better at 1 °C of local error; its lead is 31.8% at most." in overtaken
    assert "the empirical model stays ahead up to 2 °C" in overtaken
    assert "stays ahead under every simulator error tried" in answers.trust_sentence(wrong_simulator(1), labels)
    assert "up to 3.00 °C if it is off by 2 °C" in answers.trust_sentence(wrong_simulator(1, ["paper"]), labels)


@pytest.mark.parametrize(
    ("target", "said"),
    [(0.3, "gives 0.250 °C with 4 sensors"), (0.01, "No network of up to 8 sensors"), (None, "Set target_rmse")],
)
def test_the_sentence_on_size_follows_the_target(target, said, labels):
    rows = [
        {"n": n, "expected_rmse": 1 / n, "target_rmse": target, "reaches_target": target and 1 / n <= target}
        for n in (2, 4, 8)
    ]
    assert said in answers.sensors_needed_sentence(rows, labels)


def test_a_weighted_expectation_stands_beside_the_weighted_test_score(labels):
    record = toy_record(seed=1)
    metrics = [run("lhs", 3, seed, 0.5, weighted_rmse=seed / 4) for seed in range(3)]
    table = answers.accuracy_table(record, metrics, labels)
    assert (table.columns[2], table.rows[0][:3]) == ("Test weighted RMSE (°C)", ["Paper model", "0.200", "0.250"])


def test_a_cost_is_given_against_the_intact_network(labels):
    row = {"site": 0, "name": None, "latitude": 1.0, "longitude": 2.0, "rmse": 0.5, "rmse_increase": 0.1}
    assert answers.loss_table([row], labels).rows == [["0", "1.00000", "2.00000", "0.500", "+25.0%"]]


def test_only_fits_that_did_not_converge_are_warned_of():
    metrics = [run("mil", 6, seed, 1, converged=seed == 1, model=model) for seed in range(3) for model in "ab"]
    (warning,) = answers.convergence_warnings([*metrics, run("lhs", 6, 0, 1, converged=None)])
    assert warning.startswith("MIL with 6 sensors had not converged (seeds 0 and 2)")


@pytest.mark.parametrize(
    ("rmse", "coverage", "said"), [(0.22, 0.9, []), (0.4, 0.9, ["0.400 °C, is well above"]), (0.2, 0.7, ["only 70.0%"])]
)
def test_a_test_period_that_belies_the_forecast_is_warned_of(rmse, coverage, said, labels):
    record = toy_record()
    warnings = answers.forecast_warnings(record, [run("lhs", 3, 0, rmse, coverage_90=coverage)], labels)
    assert all(words in warning for words, warning in zip(said, warnings, strict=True))


def test_without_a_promise_the_report_says_what_to_supply():
    unknown = SimulatorError.assumed(2.0, None)
    record = toy_record(simulator_error=unknown)
    said = promise_sentences(record, StudyLabels("study", "pm25", "ug m-3", synthetic=True))
    assert "is not known" in said and "For pm25, add the key observations" in said and "simulation_error" in said
