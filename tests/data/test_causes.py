"""Reading deaths by cause: layouts, totals, nested codes, groups, and the cautions."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mortflow
from mortflow.data.icd10 import codes_in, covers_all_causes, lies_within
from mortflow.data.quality import cautions_of

pytestmark = pytest.mark.filterwarnings("ignore::mortflow.DataWarning")
KEYS = ["prefecture", "sex", "year", "age"]
CUBE = mortflow.simulate(prefectures=2, years=(2016, 2019), causes=True)
WIDE = CUBE.cause_deaths.to_series().unstack("cause")
PEOPLE = CUBE.exposure.to_series()
TOTAL = WIDE.sum(axis=1)
NAMED = [name for name in WIDE if name != "other"]
CODES = {
    "circulatory": "I00-I99",
    "external": "V01-Y89",
    "ill-defined": "R00-R99",
    "neoplasms": "C00-D48",
    "respiratory": "J00-J99",
    "other": "K00-K93",
}


def long(wide):
    rows = wide.rename_axis(columns="cause").melt(value_name="deaths", ignore_index=False)
    return rows.join(PEOPLE).reset_index()


def read(table, **keywords):
    return mortflow.read_data(table, **{"causes": "cause"} | keywords)


def check(cube, wanted=WIDE):
    found = cube.cause_deaths.to_series().unstack("cause")
    assert sorted(found) == sorted(wanted)
    np.testing.assert_allclose(found[list(wanted)], wanted, atol=1e-9)
    np.testing.assert_allclose(cube.deaths, CUBE.deaths)
    np.testing.assert_allclose(cube.exposure, CUBE.exposure)


def test_the_causes_are_kept_and_all_else_is_what_their_sum_gives():
    cube = read(long(WIDE))
    check(cube)
    xr.testing.assert_equal(cube.drop_dims("cause"), mortflow.read_data(long(WIDE), sum="cause"))


def by_sex_across():
    table = WIDE.assign(population=PEOPLE).unstack("sex")
    return table.set_axis([f"{name}_{sex}" for name, sex in table.columns], axis=1).reset_index()


LAYOUTS = {
    "across": (lambda: WIDE.assign(population=PEOPLE).reset_index(), "row 1"),
    "across with a total": (lambda: WIDE.assign(Total=TOTAL, population=PEOPLE).reset_index(), "row 1"),
    "across by sex": (by_sex_across, "row 1"),
    "people among the causes": (
        lambda: WIDE.assign(Population=PEOPLE).melt(ignore_index=False, var_name="what").reset_index(),
        "what",
    ),
    "zeros left out": (
        lambda: [long(WIDE).query("deaths > 0").drop(columns="exposure"), PEOPLE.reset_index()],
        "cause",
    ),
    "years across": (
        lambda: [long(WIDE).pivot_table("deaths", ["cause", "prefecture", "sex", "age"], "year").reset_index(), PEOPLE],
        "cause",
    ),
    "the total apart": (lambda: [long(WIDE.drop(columns="other")), TOTAL.rename("deaths").reset_index()], "cause"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout(layout, tmp_path):
    make, name = LAYOUTS[layout]
    tables = made if isinstance(made := make(), list) else [made]
    for number, table in enumerate(tables):
        table.to_csv(tmp_path / f"{'ab'[number]}.csv", index=isinstance(table, pd.Series))
    check(read(tmp_path, causes=name))


def test_a_sheet_or_a_file_for_each_cause(tmp_path):
    few = WIDE[["neoplasms"]].assign(other=TOTAL - WIDE.neoplasms)
    (tmp_path / "files").mkdir()
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for cause, rows in long(few).groupby("cause"):
            rows.drop(columns="cause").to_excel(book, sheet_name=cause, index=False)
            rows.drop(columns="cause").to_csv(tmp_path / f"files/{cause}.csv", index=False)
    check(read(tmp_path / "book.xlsx", causes="sheet"), few)
    check(read(tmp_path / "files", causes="file"), few)


def test_a_row_for_each_death():
    rng = np.random.default_rng(0)
    cells = PEOPLE.index[rng.choice(len(PEOPLE), 3000, p=TOTAL / TOTAL.sum())].to_frame(index=False)
    rows = cells.assign(icd=rng.choice(["C34", "C34.1", "c50", "I219", "X70"], len(cells)))
    cube = read([rows, PEOPLE * 3000 / TOTAL.sum()], causes="icd", cause_groups="icd10")
    counted = rows.icd.str[0].str.upper().value_counts()[["I", "X", "C"]]
    assert cube.cause.values.tolist() == ["circulatory", "external", "neoplasms"]
    assert cube.cause_deaths.sum(KEYS).values.tolist() == counted.tolist()


@pytest.mark.parametrize("name", ["All causes", "A00-U85 Insgesamt", "Total deaths incl. COVID-19", "Kaikki syyt"])
@pytest.mark.parametrize("has_other", [False, True])
def test_a_total_is_the_total_and_what_the_causes_leave_is_other(name, has_other):
    wide = WIDE if has_other else WIDE.drop(columns="other")
    check(read(long(wide.assign(**{name: TOTAL}))))


def nested():
    lung = np.floor(WIDE.neoplasms / 3)
    return WIDE.rename(columns=CODES).assign(
        **{"C33-C34": lung, "C34.1": np.floor(lung / 2), "I21": WIDE.circulatory // 2}
    )


@pytest.mark.parametrize("with_total", [False, True])
def test_a_code_and_its_chapter_are_not_counted_twice(with_total):
    table = long(nested().assign(total=TOTAL) if with_total else nested())
    check(read(table), WIDE.rename(columns=CODES))
    check(read(table, cause_groups="icd10"), WIDE.rename(columns={"other": "digestive"}))


def test_nor_where_the_codes_stand_beside_the_names_or_the_numbers_alone_show_it():
    names = {code: name for name, code in CODES.items()} | {"C33-C34": "lung", "C34.1": "lobe", "I21": "infarct"}
    table = long(nested())
    check(read(table.assign(code=table.cause, cause=table.cause.map(names))))
    check(
        read(
            long(
                WIDE.assign(**{"of which lung": WIDE.neoplasms // 9})[
                    [*WIDE.columns[:4], "of which lung", *WIDE.columns[4:]]
                ]
            )
        )
    )
    check(read(long(WIDE.assign(lung=np.ceil(WIDE.neoplasms / 3)))))


def test_injuries_beside_their_external_causes_are_the_same_deaths():
    check(read(long(WIDE.rename(columns=CODES).assign(**{"S00-T98": WIDE.external}))), WIDE.rename(columns=CODES))


def test_a_table_groups_labels_codes_and_ranges_and_takes_a_part_out_of_its_chapter(tmp_path):
    groups = pd.DataFrame({"group": ["lung", "vessels", "vessels"], "cause": ["C30-C39", "I00-I99", "J00-J99"]})
    groups.to_csv(tmp_path / "groups.csv", index=False)
    wanted = pd.DataFrame({"lung": nested()["C33-C34"], "vessels": WIDE.circulatory + WIDE.respiratory})
    wanted["other"] = TOTAL - wanted.sum(axis=1)
    table = long(nested().rename(columns={"C00-D48": "cancers (C00-D48)"}))
    with pytest.raises(mortflow.InputError, match="gives lung only some of the codes of 'cancers"):
        read(table, cause_groups=groups)
    groups.loc[0, "cause"] = "C33-C34"
    groups.to_csv(tmp_path / "groups.csv", index=False)
    for given in (groups, tmp_path / "groups.csv", str(tmp_path / "groups.csv")):
        check(read(table, cause_groups=given), wanted)
    with pytest.raises(mortflow.InputError, match=r"in both a and b.*cause_sets"):
        read(table, cause_groups={"a": ["I00-I99"], "b": ["I21"]})


def test_many_raw_codes_become_chapters_and_many_names_are_refused():
    rng = np.random.default_rng(1)
    parts = rng.multinomial(WIDE.neoplasms.astype(int), np.full(35, 1 / 35))
    wide = pd.DataFrame(parts, WIDE.index, [f"C{n:02}" for n in range(35)]).assign(I21=TOTAL - WIDE.neoplasms)
    check(read(long(wide)), pd.DataFrame({"neoplasms": WIDE.neoplasms, "circulatory": wide.I21}))
    with pytest.raises(mortflow.InputError, match="36 causes, and the limit is 30"):
        read(long(wide.rename(columns=lambda code: f"kind {code[1:]}{code[0]}")))


def test_suppressed_causes_and_years_with_only_a_total_are_missing_and_not_zero():
    table = long(WIDE.drop(columns="other").assign(total=TOTAL)).query("cause == 'total' or year < 2019")
    is_hidden = (table.cause == "external") & table.deaths.between(1, 4)
    cube = read(table.assign(deaths=table.deaths.astype(int).astype(str).mask(is_hidden, "<5")))
    assert cube.cause_deaths.sel(year=2019).isnull().all()
    early = cube.cause_deaths.sel(year=slice(2018)).isnull().sum(KEYS).to_series()
    assert early.to_dict() == dict.fromkeys(WIDE, 0) | dict.fromkeys(["external", "other"], is_hidden.sum())
    np.testing.assert_allclose(cube.deaths, CUBE.deaths)


def test_a_cause_that_is_empty_in_whole_years_was_not_yet_in_use():
    is_early = WIDE.index.get_level_values("year") < 2018
    wide = WIDE.assign(other=WIDE.other + WIDE.respiratory * is_early, respiratory=WIDE.respiratory.mask(is_early))
    check(read(long(wide)), wide.fillna(0))


def test_causes_follow_the_deaths_through_merged_regions_totals_and_months():
    table = long(WIDE)
    both = table.groupby(["prefecture", "year", "age", "cause"], as_index=False).sum().assign(sex="total")
    first, second = CUBE.prefecture.values
    cube = read(pd.concat([table, both]), merge=[{"old": first, "new": second}])
    np.testing.assert_allclose(cube.cause_deaths.sel(cause=CUBE.cause)[:, 0], CUBE.cause_deaths.sum("prefecture"))
    np.testing.assert_allclose(read(both).cause_deaths.sel(cause=CUBE.cause)[:, :, 0], CUBE.cause_deaths.sum("sex"))
    halves = pd.concat([table.assign(deaths=table.deaths / 2, place=place) for place in ("home", "hospital")])
    check(read(halves, sum="place"))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (lambda: long(WIDE.assign(total=TOTAL * 0.7)), "more deaths than their total"),
        (lambda: long(WIDE).assign(exposure=lambda t: t.exposure + (t.cause == "other")), "population differs"),
        (lambda: long(WIDE).assign(rate=lambda t: t.deaths / t.exposure)[[*KEYS, "cause", "rate"]], "needs the deaths"),
        (lambda: pd.concat([long(WIDE), long(WIDE + 1).head(1)]), "conflicting duplicates"),
        (lambda: long(WIDE).rename(columns={"cause": "why"}), "no column 'cause', which data.causes names"),
        (lambda: long(WIDE[["external"]].assign(total=TOTAL)).query("year > 2016 or cause != 'total'"), "no total"),
    ],
)
def test_refusals(table, message):
    with pytest.raises(mortflow.InputError, match=message):
        read(table())


def test_a_table_by_cause_is_first_advised_to_say_so():
    with pytest.raises(mortflow.InputError) as refusal:
        mortflow.read_data(long(WIDE))
    assert str(refusal.value).split("data:\n")[1].split() == ["causes:", "cause", "#", "or", "sum:", "[cause]"]
    with pytest.raises(mortflow.InputError, match="data:\n    causes: row 1"):
        mortflow.read_data(WIDE.assign(population=PEOPLE).reset_index())


def test_rounded_counts_keep_their_causes_and_their_total():
    wide = (WIDE.assign(Mindösszesen=TOTAL) / 5).round() * 5
    cube = read(long(wide))
    assert sorted(cube.cause.values) == sorted(WIDE) and cube.deaths.sum() == wide.Mindösszesen.sum()


@pytest.mark.parametrize(
    ("inner", "outer"),
    [("C341", "C33_C34"), ("i21.9", "I"), ("Lung (C33–C34)", "C00-97"), ("A_B_OTH", "A-R_V-Y"), ("U07.1", "U00-U99")],
)
def test_codes_are_read_as_offices_write_them(inner, outer):
    assert lies_within(codes_in(inner), codes_in(outer)) and not lies_within(codes_in(outer), codes_in(inner))
    assert not codes_in("COVID-19") and not covers_all_causes(codes_in("A00-R99"))
    assert not lies_within(codes_in("S10"), codes_in("All causes (A00-Y89) excluding S00-T98"))


def cautions_after(change):
    cube = mortflow.simulate(prefectures=2, years=(2000, 2019), causes=True)
    wide = cube.cause_deaths.to_series().unstack("cause")
    year, age = (wide.index.get_level_values(key) for key in ("year", "age"))
    rows = change(wide, year, age).melt(value_name="deaths", ignore_index=False).join(cube.exposure.to_series())
    return [text for text in cautions_of(read(rows.reset_index())) if "coding" in text or "ill-defined cause" in text]


def recoded(wide, when):
    moved = np.floor(0.6 * wide.respiratory) * when
    return wide.assign(respiratory=wide.respiratory + moved, circulatory=(wide.circulatory - moved).clip(lower=0))


def test_a_jump_that_others_match_is_a_break_and_one_that_adds_deaths_is_not():
    assert cautions_after(lambda wide, year, age: wide) == []
    [lasting] = cautions_after(lambda wide, year, age: recoded(wide, year >= 2012))
    assert lasting.startswith("In 2012 'respiratory' rises by")
    [passing] = cautions_after(lambda wide, year, age: recoded(wide, year == 2012))
    assert passing.startswith("In 2012 alone")

    def violence(wide, year, age):
        return wide.assign(external=wide.external * (1 + 2 * ((year >= 2012) & (age < 50))))

    assert cautions_after(violence) == []


def test_many_ill_defined_deaths_are_named_by_region():
    def unclear(wide, year, age):
        moved = wide.circulatory // 2 * (wide.index.get_level_values("prefecture") == CUBE.prefecture.values[1])
        return wide.assign(circulatory=wide.circulatory - moved, **{"ill-defined": wide["ill-defined"] + moved})

    [caution] = cautions_after(unclear)
    assert CUBE.prefecture.values[1] in caution and CUBE.prefecture.values[0] not in caution


@pytest.mark.parametrize(
    ("table", "keywords", "named"),
    [
        (lambda: long(WIDE), {"where": {"cause": "circulatory"}}, "circulatory"),
        (lambda: long(WIDE.rename(columns={"neoplasms": "B"})), {"where": {"cause": "B"}}, "B"),
        (lambda: long(WIDE), {"where": {"cause": ["neoplasms", "other"]}, "sum": "cause"}, "neoplasms, other"),
        (lambda: long(WIDE[["circulatory"]].rename(columns=CODES)), {}, "I00-I99"),
        (lambda: long(WIDE.assign(Kaikki=TOTAL)), {"where": {"cause": "Kaikki"}}, None),
        (lambda: long(WIDE.assign(total=TOTAL)), {}, None),
        (lambda: long(TOTAL.to_frame("A00-Y89")), {}, None),
        (lambda: long(TOTAL.to_frame("All causes, including COVID-19")), {}, None),
        (lambda: long(TOTAL.to_frame("All deaths (including external causes)")), {}, None),
        (lambda: long(WIDE[["circulatory", "neoplasms"]]), {"causes": "cause"}, "circulatory, neoplasms"),
        (lambda: long(WIDE), {"where": {"cause": NAMED}, "causes": "cause"}, ", ".join(NAMED)),
        (lambda: long(WIDE), {"where": {"cause": "external"}}, "external"),
        (lambda: long(WIDE), {"sum": "cause"}, None),
    ],
)
def test_a_part_of_all_deaths_is_marked_and_the_whole_is_not(table, keywords, named):
    said = mortflow.read_data(table(), **keywords).attrs.get("part_of_deaths")
    assert said is None if named is None else f"({named})" in said


def test_a_cause_that_is_empty_in_a_later_year_is_missing_and_does_not_die_out():
    is_last = WIDE.index.get_level_values("year") == 2019
    cube = read(long(WIDE.assign(total=TOTAL, circulatory=WIDE.circulatory.mask(is_last))))
    assert cube.cause_deaths.sel(cause="circulatory", year=2019, age=80).isnull().all()
    share = mortflow.estimate(cube, count=20).cause_share.sel(cause="circulatory", age=80)
    np.testing.assert_allclose(share.sel(year=2019), share.sel(year=2018), rtol=0.05)


def test_eurostats_remainders_and_names_go_to_the_right_groups():
    half = WIDE.circulatory // 2
    wide = pd.DataFrame({"A-R_V-Y": TOTAL, "C": WIDE.neoplasms, "I": WIDE.circulatory, "I20-I25": half})
    wide = wide.assign(I_OTH=WIDE.circulatory - half, ACC=WIDE.external // 3, **{"V01-Y89": WIDE.external})
    wanted = pd.DataFrame({"cancer": WIDE.neoplasms, "heart": half, "other": TOTAL - WIDE.neoplasms - half})
    check(read(long(wide), cause_groups={"cancer": "C00-C97", "heart": "I20-I25"}), wanted)


@pytest.mark.parametrize(
    ("table", "caution"),
    [
        (lambda: long(WIDE.assign(stroke=WIDE.circulatory * 0.4)), "'stroke' is added to 'circulatory'"),
        (lambda: long(WIDE[NAMED]), "no total and no `other`"),
        (lambda: long(WIDE.assign(total=TOTAL)).query("deaths > 9 or cause == 'total'"), "seem to be left out"),
        (
            lambda: long(WIDE.assign(total=TOTAL)).query("cause != 'neoplasms' or prefecture == prefecture.max()"),
            "no row of 'neoplasms'",
        ),
    ],
)
def test_what_cannot_be_known_gets_a_caution(table, caution):
    assert caution in " ".join(cautions_of(read(table())))
    assert caution not in " ".join(cautions_of(read(long(WIDE))))
