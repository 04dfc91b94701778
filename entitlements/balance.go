package entitlements

import (
	"cmp"
	"time"

	"github.com/tollgate/tollgate/entitlements/internal/engine"
	"github.com/tollgate/tollgate/entitlements/internal/ledger"
	"github.com/tollgate/tollgate/entitlements/internal/schema"
	"github.com/tollgate/tollgate/tiers"
)

// Quantity is an amount of a meter, given as Amount, as Seconds, or as a Rate and the Usage that it prices.
type Quantity struct {
	Amount tiers.Amount
	// Seconds is rounded to an amount as the meter says.
	Seconds tiers.Amount
	// Reference is the host's own, such as a meeting's id. The ledger keeps it.
	Reference string

	// Rate is the name of one of the meter's rates, or of a model in its price file. The ledger keeps it and the Usage.
	Rate  string
	Usage tiers.Usage
	// Vendor and ServiceTier choose among a model's prices, as in [tiers.Work]. Package llm sets them.
	Vendor, ServiceTier string
	// Estimated marks the ledger's entry as a guess.
	Estimated bool
}

// Count is a quantity whose amount is n.
func Count(n int64) Quantity { return Quantity{Amount: tiers.Whole(n)} }

// Duration is a quantity of time, for a meter that takes seconds.
func Duration(d time.Duration) Quantity { return Quantity{Seconds: tiers.NewAmount(int64(d), 9)} }

// Priced is a quantity of work, counted by part, at one of a meter's rates.
func Priced(rate string, counts map[string]int64) Quantity {
	return Quantity{Rate: rate, Usage: tiers.NewUsage(counts)}
}

func (q Quantity) check() error {
	return cmp.Or(checkText("reference", q.Reference), checkText("rate", q.Rate), checkText("vendor", q.Vendor), checkText("service tier", q.ServiceTier))
}

func (q Quantity) forEngine() engine.Quantity {
	work := tiers.Work{Rate: q.Rate, Usage: q.Usage, Vendor: q.Vendor, ServiceTier: q.ServiceTier}
	return engine.Quantity{Quantity: ledger.Quantity{Amount: q.Amount, Seconds: q.Seconds, Work: work, Estimated: q.Estimated}, Reference: q.Reference}
}

// Balance is what an account has of one meter:
//
//	Remaining = (Limit − Used, at least 0) + Credits − Held − Debt, at least 0
//
// Remaining is never more than the tightest cap leaves, so a meter with a cap is not Unlimited.
type Balance struct {
	Meter string `json:"meter"`
	// Remaining and Limit are zero when Unlimited.
	Remaining tiers.Amount `json:"remaining"`
	Unlimited bool         `json:"unlimited"`
	Limit     tiers.Amount `json:"limit"`
	// Used is what the running window has paid for.
	Used    tiers.Amount `json:"used"`
	Credits tiers.Amount `json:"credits"`
	Held    tiers.Amount `json:"held"`
	Debt    tiers.Amount `json:"debt"`
	// ResetsAt is when the window ends, or zero if it never does.
	ResetsAt time.Time `json:"resets_at,omitzero"`
	// HoursRemaining is nil unless the meter is limited and the tier says what an hour costs.
	HoursRemaining *tiers.Amount `json:"hours_remaining,omitempty"`
	Caps           Caps          `json:"caps,omitzero"`
	// OnlyCapped is whether the tier's limit is unlimited, so that Limit is zero and only Caps bound the meter.
	OnlyCapped bool `json:"only_capped,omitempty"`
}

func balanceOf(b engine.Balance) Balance {
	amount := func(units int64) tiers.Amount { return tiers.NewAmount(units, b.Decimals) }
	out := Balance{
		Meter: b.Meter, Remaining: amount(b.Remaining()), Unlimited: b.Unbounded(), Limit: amount(b.Limit), Used: amount(b.Used),
		Credits: amount(b.Credits), Held: amount(b.Held), Debt: amount(b.Debt), ResetsAt: b.ResetsAt.Std(),
		Caps: capsOf(b), OnlyCapped: b.Unlimited && !b.Unbounded(),
	}
	if hours, priced := (tiers.Limit{UnitsPerHour: b.PerHour}).Hours(b.Remaining()); priced && !out.Unlimited {
		out.HoursRemaining = new(hours)
	}
	return out
}

// Decision is the answer to a [Service.Check] or a [Service.Progress].
type Decision struct {
	Balance
	Allowed bool
	// Needed is what was asked, as an amount of the meter.
	Needed tiers.Amount
}

// Receipt is the balance just after a change, and the ledger entry that it made.
type Receipt struct {
	Balance
	EntryID string
	// Amount is what was asked, as an amount of the meter. The entry has less if some was forgiven or could not be returned.
	Amount tiers.Amount
	// Repeated is whether this is the result of an earlier call with the same idempotency key.
	Repeated bool
}

func balanceAfter(r engine.Result) Balance {
	return balanceOf(engine.Balance{Meter: r.Meter, Decimals: r.Decimals, Balance: r.Balance})
}

func receiptOf(r engine.Result, err error) (Receipt, error) {
	if err != nil {
		return Receipt{}, err
	}
	entryID := r.EntryID().String()
	if r.Unstored {
		entryID = schema.NoEntryPrefix + r.Meter
	}
	return Receipt{Balance: balanceAfter(r), EntryID: entryID, Amount: tiers.NewAmount(r.Units, r.Decimals), Repeated: r.Repeated}, nil
}
