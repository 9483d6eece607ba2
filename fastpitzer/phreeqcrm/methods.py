"""How the stand-in treats each public method of the two real classes. One that is not listed here is refused."""

from enum import Enum


class Treatment(Enum):
    """A treatment says who answers a method, and at what cost. Its value is the sentence that the manual shows."""

    OWN = "Our cells answer it, once they have been taken over."
    NOTED = "The real library takes it, and the stand-in notes the setting."
    PASSED = "The real library answers it, since it does not depend on the state of the cells."
    LAID_OUT = "The real library answers it, once it has the headings that our last step's output had."
    BORROWED = "The real library answers it after solving every cell again. This is a slow path."
    HANDED_BACK = "It changes the cells, so the real library has them until the next step. This is a slow path."
    REFUSED = "It raises `Unsupported`, or with `fallback` leaves the model to the real library."


_OF_PHREEQCRM = {
    Treatment.OWN: """
        GetConcentrations GetDensity GetDensityCalculated GetErrorString GetGasCompMoles GetGasCompPhi
        GetGasCompPressures GetGasPhaseVolume GetIthConcentration GetIthSpeciesConcentration GetPressure GetSaturation
        GetSaturationCalculated GetSelectedOutput GetSolutionVolume GetSpeciesConcentrations GetSpeciesLog10Gammas
        GetSpeciesLog10Molalities GetTemperature RunCells RunFile RunString SetConcentrations SetGasCompMoles
        SetGasPhaseVolume SetIthConcentration SetIthConcentrationSWIG SetIthSpeciesConcentration
        SetIthSpeciesConcentrationSWIG SetPressure SetTemperature SpeciesConcentrations2Module StateApply StateDelete
        StateSave
        """,
    Treatment.NOTED: """
        CloseFiles OpenFiles SetDensity SetDensityUser SetDumpFileName SetErrorOn SetPorosity SetRepresentativeVolume
        SetSaturation SetSaturationUser SetScreenOn UseSolutionDensityVolume
        """,
    Treatment.PASSED: """
        Char2TrimString CleanupReactionModuleInstances Concentrations2Utility CreateReactionModule DecodeError
        DestroyReactionModule ErrorHandler ErrorMessage FileExists FileRename GetBackwardMapping GetBackwardMappingSWIG
        GetChemistryCellCount GetComponentCount GetComponents GetCurrentSelectedOutputUserNumber GetDatabaseFileName
        GetDoubleVector GetEndCell GetEndCellSWIG GetEquilibriumPhases GetEquilibriumPhasesCount GetErrorHandlerMode
        GetExchangeNames GetExchangeSpecies GetExchangeSpeciesCount GetFilePrefix GetForwardMapping
        GetForwardMappingSWIG GetGasComponents GetGasComponentsCount GetGfw GetGfwSWIG GetGridCellCount
        GetGridCellCountYAML GetIntVector GetKineticReactions GetKineticReactionsCount GetMpiMyself GetMpiTasks
        GetNthSelectedOutputUserNumber GetPartitionUZSolids GetPorosity GetPorositySWIG GetPrintChemistryMask
        GetPrintChemistryMaskSWIG GetPrintChemistryOn GetPrintChemistryOn_bool_vector GetRebalanceByCell
        GetRebalanceFraction GetSICount GetSINames GetSelectedOutputOn GetSelectedOutputRowCount
        GetSolidSolutionComponents GetSolidSolutionComponentsCount GetSolidSolutionNames GetSpeciesCount GetSpeciesD25
        GetSpeciesD25SWIG GetSpeciesNames GetSpeciesSaveOn GetSpeciesStoichiometry GetSpeciesStoichiometrySWIG
        GetSpeciesZ GetSpeciesZSWIG GetStartCell GetStartCellSWIG GetSurfaceNames GetSurfaceSpecies
        GetSurfaceSpeciesCount GetSurfaceTypes GetThreadCount GetTime GetTimeConversion GetTimeStep GetUnitsExchange
        GetUnitsGasPhase GetUnitsKinetics GetUnitsPPassemblage GetUnitsSSassemblage GetUnitsSolution GetUnitsSurface
        InitialPhreeqc2Concentrations InitialPhreeqc2ConcentrationsSWIG InitialPhreeqc2ConcentrationsSWIG_mix
        InitialPhreeqc2Concentrations_mix InitialPhreeqc2SpeciesConcentrations InitialPhreeqc2SpeciesConcentrationsSWIG
        InitialPhreeqc2SpeciesConcentrationsSWIG_mix InitialPhreeqc2SpeciesConcentrations_mix Int2IrmResult LogMessage
        MpiWorker MpiWorkerBreak OutputMessage ReturnHandler ScreenMessage SetCurrentSelectedOutputUserNumber
        SetErrorHandlerMode SetFilePrefix SetNthSelectedOutput SetPrintChemistryMask SetPrintChemistryMaskSWIG
        SetPrintChemistryOn SetRebalanceByCell SetRebalanceFraction SetSelectedOutputOn SetSpeciesSaveOn SetTime
        SetTimeConversion SetTimeStep SetUnitsExchange SetUnitsGasPhase SetUnitsKinetics SetUnitsPPassemblage
        SetUnitsSSassemblage SetUnitsSolution SetUnitsSurface WarningMessage
        """,
    Treatment.LAID_OUT: """
        GetSelectedOutputColumnCount GetSelectedOutputCount GetSelectedOutputHeadings GetSelectedOutputHeadingsSWIG
        """,
    Treatment.BORROWED: """
        DumpModule GetGasCompMolesSWIG GetGasCompPhiSWIG GetGasCompPressuresSWIG GetGasPhaseVolumeSWIG GetPressureSWIG
        GetSpeciesConcentrationsSWIG GetSpeciesLog10GammasSWIG GetSpeciesLog10MolalitiesSWIG GetTemperatureSWIG
        GetViscosity GetViscositySWIG
        """,
    Treatment.HANDED_BACK: """
        CreateMapping CreateMappingSWIG FindComponents InitialEquilibriumPhases2Module
        InitialEquilibriumPhases2ModuleSWIG InitialExchanges2Module InitialExchanges2ModuleSWIG InitialGasPhases2Module
        InitialGasPhases2ModuleSWIG InitialKinetics2Module InitialKinetics2ModuleSWIG InitialPhreeqc2Module
        InitialPhreeqc2ModuleSWIG InitialPhreeqc2ModuleSWIG_mix InitialPhreeqc2Module_mix InitialPhreeqcCell2Module
        InitialPhreeqcCell2ModuleSWIG InitialSolidSolutions2Module InitialSolidSolutions2ModuleSWIG
        InitialSolutions2Module InitialSolutions2ModuleSWIG InitialSurfaces2Module InitialSurfaces2ModuleSWIG
        InitializeYAML LoadDatabase SetComponentH2O SetPartitionUZSolids
        """,
    Treatment.REFUSED: """
        GetConcentrationsSWIG GetDensityCalculatedSWIG GetIthConcentrationSWIG GetIthSpeciesConcentrationSWIG
        GetSaturationCalculatedSWIG GetSelectedOutputSWIG GetSolutionVolumeSWIG SetMpiWorkerCallbackFortran
        set_basic_callback set_mpi_worker_callback
        """,
}
_OF_BMI = {
    Treatment.OWN: """
        GetValue_double GetValue_double_vector GetValue_int GetValue_string_vector SetValue SetValue_double
        SetValue_double_vector finalize get_value get_value_at_indices get_value_ptr get_var_itemsize get_var_nbytes
        get_var_type set_value set_value_at_indices update update_until
        """,
    Treatment.PASSED: """
        CleanupBMIModuleInstances CreateBMIModule DestroyBMIModule GetValueAtIndices GetValue_bool GetValue_int_vector
        GetValue_string SetLanguage SetValueAtIndices SetValue_bool SetValue_int SetValue_int_vector SetValue_string
        SetValue_string_vector add_output_vars get_component_name get_current_time get_end_time get_grid_edge_count
        get_grid_edge_nodes get_grid_face_count get_grid_face_edges get_grid_face_nodes get_grid_node_count
        get_grid_nodes_per_face get_grid_origin get_grid_rank get_grid_shape get_grid_size get_grid_spacing
        get_grid_type get_grid_x get_grid_y get_grid_z get_start_time get_time_step get_time_units get_value_ptr_int
        get_value_ptr_vector_strings get_var_grid get_var_location get_var_units
        """,
    Treatment.LAID_OUT: """
        get_input_item_count get_input_var_names get_output_item_count get_output_var_names get_pointable_item_count
        get_pointable_var_names get_readonly_var_names
        """,
    Treatment.HANDED_BACK: "initialize",
    Treatment.REFUSED: "GetInstance GetValue GetValuePtr get_value_ptr_double",
}


def _by_name(table: dict[Treatment, str]) -> dict[str, Treatment]:
    return {name: treatment for treatment, names in table.items() for name in names.split()}


OF_PHREEQCRM, OF_BMI = _by_name(_OF_PHREEQCRM), _by_name(_OF_BMI)  # the second are those that BMIPhreeqcRM adds
