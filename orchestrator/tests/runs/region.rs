//! Whole runs of PCC and MQP.
