package ledger

// Consumed returns the units of use that a line adds, with what was forgiven. It is below 0 for a reversal.
// What is unproven is left out, since no balance bounds what a device may report.
func (l Line) Consumed() int64 {
	if l.Spend {
		return l.Asked() - l.Unproven
	}
	if l.Reason == ReasonReversal && !l.Grant {
		return -l.Units - l.Unreturned + l.Unproven
	}
	return 0
}
