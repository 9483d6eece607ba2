"""The methods of the real library that need more than a call. Any other is a setting or a constant."""

NOTED = {
    "SetScreenOn": "is_on_screen",
    "CreateMapping": "mapping",
    "SetPorosity": "porosity",
    "SetSaturation": "saturation",
    "SetSaturationUser": "saturation",
    "SetRepresentativeVolume": "volume",
    "SetDensity": "density",
    "SetDensityUser": "density",
    "SetTemperature": "temperature",
    "SetPressure": "pressure",
    "UseSolutionDensityVolume": "uses_own_volume",
    "SetDumpFileName": "dump_name",
}
# These prefixes change the cells, so the real library gets them back first. The next RunCells takes them over again.
CHANGING = (
    *("LoadDatabase", "RunFile", "RunString", "FindComponents", "CreateMapping", "SetComponentH2O", "InitializeYAML"),
    *(
        "InitialPhreeqc2Module",
        "InitialPhreeqcCell2Module",
        "InitialSolutions2Module",
        "InitialEquilibriumPhases2Module",
    ),
    *("InitialExchanges2Module", "InitialSurfaces2Module", "InitialGasPhases2Module", "InitialSolidSolutions2Module"),
    *("InitialKinetics2Module", "SetGasCompMoles", "SetGasPhaseVolume", "SetIthConcentration", "SetIthSpecies"),
    *("SpeciesConcentrations2Module", "SetPartitionUZSolids"),
)
# These read what only the real library knows of a solved cell.
SOLVED_AGAIN = ("DumpModule", "GetGasCompMoles", "GetGasCompPhi", "GetGasCompPressures", "GetGasPhaseVolume")
SOLVED_AGAIN_BY_PREFIX = ("GetSpeciesConcentrations", "GetSpeciesLog10", "GetIthSpeciesConcentration", "GetViscosity")
REFUSED = (
    *("set_basic_callback", "set_mpi_worker_callback", "SetMpiWorkerCallbackFortran"),
    *("GetConcentrationsSWIG", "GetSelectedOutputSWIG", "GetSolutionVolumeSWIG", "GetDensityCalculatedSWIG"),
    *("GetSaturationCalculatedSWIG", "GetIthConcentrationSWIG", "GetValue_double_vector", "SetValue_double_vector"),
    "get_value_ptr_double",
)
