//! Whole runs of NICoCa and EBCCoCa.
