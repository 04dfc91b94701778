package tiers

import (
	"fmt"
	"math"
)

// Meter is something whose use is counted. Its amounts are whole numbers of units of 10^-Decimals.
type Meter struct {
	Name     string
	Decimals int
	// SecondsPerUnit is the seconds that an amount of 1 pays for, or 0 if the meter takes no seconds.
	SecondsPerUnit int64
	RoundDown      bool
	// OverrunIsDebt keeps recorded use beyond the balance as debt, in place of forgiving it.
	OverrunIsDebt bool
	// RefundIsDebt keeps the spent part of a refunded grant as debt.
	RefundIsDebt bool
	// LowBalance, in the smallest unit, raises an event when the balance falls to it. It applies if HasLowBalance.
	LowBalance    int64
	HasLowBalance bool
}

// Amount turns a count of the meter's smallest unit into an amount.
func (m Meter) Amount(units int64) Amount { return NewAmount(units, m.Decimals) }

// UnitsFor returns the cost of some seconds in the meter's smallest unit, rounded as the meter says.
// Any use above 0 costs at least 1. Errors wrap ErrInvalidAmount.
func (m Meter) UnitsFor(seconds Amount) (int64, error) {
	switch {
	case m.SecondsPerUnit <= 0:
		return 0, fmt.Errorf("%w: meter %q takes no seconds, as it has no seconds_per_unit", ErrInvalidAmount, m.Name)
	case seconds.Sign() < 0:
		return 0, fmt.Errorf("%w: %s seconds is negative", ErrInvalidAmount, seconds)
	case seconds.Sign() == 0:
		return 0, nil
	}
	units, exact, fits := divide(seconds.digits, int(seconds.exponent)+clampDecimals(m.Decimals), m.SecondsPerUnit)
	if !exact && !m.RoundDown {
		fits = fits && units < math.MaxInt64
		units++
	}
	if !fits {
		return 0, fmt.Errorf("%w: %s seconds is too large for meter %q", ErrInvalidAmount, seconds, m.Name)
	}
	return max(units, 1), nil
}

// Window is the stretch of time that a limit or a cap applies to.
type Window string

// The windows of a limit.
const (
	Day           Window = "day"
	Week          Window = "week"
	Month         Window = "month"
	Lifetime      Window = "lifetime"
	BillingPeriod Window = "billing_period"
	BillingMonth  Window = "billing_month"
)

// Allowance is what a limit gives in one window.
type Allowance struct {
	// Units is in the meter's smallest unit, and 0 if Unlimited.
	Units     int64
	Unlimited bool
}

// Limit is a tier's amount for each window of one meter.
type Limit struct {
	Per  Window
	Paid Allowance
	// Trial applies in a free trial. It equals Paid unless the catalog sets it.
	Trial Allowance
	// UnitsPerHour is what an hour of use is reckoned to cost, or 0 if the catalog does not say.
	UnitsPerHour int64
}

// Hours returns the hours of use that some units pay for, rounded down to 2 decimals, and 0 for less than no units.
// It reports false if the limit has no hourly rate.
func (l Limit) Hours(units int64) (Amount, bool) {
	if l.UnitsPerHour <= 0 {
		return Amount{}, false
	}
	if units <= 0 {
		return Amount{}, true
	}
	// A result too long for an Amount gives up decimals. With none, it always fits.
	for decimals := 2; ; decimals-- {
		if hours, _, fits := divide(units, decimals, l.UnitsPerHour); fits {
			return NewAmount(hours, decimals), true
		}
	}
}
