$n(0) set X_ 1; $n(0) set Y_ 2
$ns_ at 1 "$n(0) setdest 9 9 1"
$ns_ at 2 {$n(0) setdest 0 0 3 2}
$ns_ at 3 "$n(0) set X_ 5"
