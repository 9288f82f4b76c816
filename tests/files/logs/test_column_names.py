import pytest

from station.files.logs.column_names import unit_in, usual_role

USUAL = {
    "ref": ["isc_ref", "IscRef_Avg", "ModA_MEAN", "Módulo limpio (W/m²)", "Isc (ref)", "G_clean"],
    "test": ["ISC_TEST_A", "Corriente de prueba [A]", "ModB", "soiled", "Isc sucio", "g_test_wm2"],
    "ref_temp": ["temp_ref", "TModA", "Temperatura módulo de referencia (°C)", "T_ref_C"],
    "test_temp": ["TempTest", "Tsoil", "temp. sucio"],
    "rain": ["Rain_mm_Tot", "Precipitación (mm)", "lluvia", "rain_mm", "Precipitation_SUM"],
    "ref_cleaned": ["Cleaning", "Cleaning_SUM", "Limpieza"],
    "stamp": ["TIMESTAMP", "Fecha y hora", "created_at", "Date/Time (UTC)"],
    None: ["ModA_MAX", "Isc_ref_Std", "k_ref", "Voc_ref", "soiling_ratio", "Rain rate", "Tamb", ""],
}


@pytest.mark.parametrize(("name", "role"), [(n, r) for r, names in USUAL.items() for n in names])
def test_a_usual_name_gives_its_role_and_no_other_name_does(name, role):
    assert usual_role(name) == role


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("Isc (mA)", "mA"),
        ("G [W/m²]", "W/m2"),
        ("isc_ref_A", "A"),
        ("T (°F)", "F"),
        ("Mod_A", None),
    ],
)
def test_a_heading_gives_its_unit(name, unit):
    assert unit_in(name) == unit


@pytest.mark.parametrize("run", [" ", "a"])
def test_a_heading_of_any_length_is_judged_without_a_hang(run):
    assert usual_role(f"x{run * 1_000_000} x_mm") is None
