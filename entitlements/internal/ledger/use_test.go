package ledger_test

import (
	"testing"

	"github.com/tollgate/tollgate/entitlements/internal/ledger"
)

func TestWhatALineConsumed(t *testing.T) {
	report := func(a account, units int64) ledger.Line {
		line, err := a.SpendWhatIsLeft(minutes, units, "")
		must(t, err)
		return line
	}
	for _, row := range []struct {
		name string
		line func(a account) ledger.Line
		want int64
	}{
		{"a spend counts with what was forgiven", func(a account) ledger.Line { return a.spend(14) }, 14},
		{"its reversal takes back all of that", func(a account) ledger.Line { return a.reverse(a.spend(14)) }, -14},
		{"and so does one after the window has ended", func(a account) ledger.Line {
			spend := a.spend(4)
			a.waitUntil("2026-03-12")
			return a.reverse(spend)
		}, -4},
		{"a device's report counts as far as the balance went", func(a account) ledger.Line { return report(a, 14) }, 10},
		{"its reversal takes back no more", func(a account) ledger.Line { return a.reverse(report(a, 14)) }, -10},
		{"its first part counts for what was paid", func(a account) ledger.Line {
			first, _ := report(a, 14).Split(11)
			return a.reverse(ledger.Line{Meter: minutes, Detail: first})
		}, -10},
		{"and the rest for nothing", func(a account) ledger.Line {
			_, rest := report(a, 14).Split(11)
			return a.reverse(ledger.Line{Meter: minutes, Detail: rest})
		}, 0},
		{"a grant is no use, whatever reason it gives", func(a account) ledger.Line {
			a.grant(ledger.ReasonReversal, 5, never)
			return a.Lines[0]
		}, 0},
		{"nor is a refund", func(a account) ledger.Line {
			a.refund(a.grant("pack", 5, never), whole)
			return a.Lines[1]
		}, 0},
	} {
		if got := row.line(daily.open(t, "a")).Consumed(); got != row.want {
			t.Errorf("%s: got %d, want %d", row.name, got, row.want)
		}
	}
}
