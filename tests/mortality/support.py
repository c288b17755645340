from reserving_udfs.catalogue import run
from tests.mortality.population import grid, population

DEATHS, EXPOSURES, TRUE_LOGS = population()


def mortality(deaths=DEATHS, exposures=EXPOSURES, **options):
    return run("mortality", grid(deaths), grid(exposures), **options)


def parameter(answer, name, column="estimate"):
    table = answer.table("parameters")
    return table[table["parameter"] == name].set_index("level")[column]


def series_statistics(answer, index="h"):
    return {name: value for its, name, value in answer.get("time_series").rows() if its == index}
