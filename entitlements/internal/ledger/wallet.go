// Package ledger holds the rules of meters: windows, credits, holds and debt. It does no I/O.
//
//	remaining = (window limit − used in the window, at least 0) + live credits − held − debt
//
// The JSON names in this package are part of the storage format.
package ledger

import (
	"errors"
	"math"
	"strconv"

	"github.com/tollgate/tollgate/entitlements/internal/instant"
	"github.com/tollgate/tollgate/tiers"
)

// ErrOverflow reports an amount that would take a total past what an int64 holds. Nothing has changed.
var ErrOverflow = errors.New("the amount would take the meter past the largest total that it can hold")

// The reasons of lines that no grant names.
const (
	ReasonSpend      = "spend"
	ReasonReversal   = "reversal"
	ReasonExpiry     = "expiry"
	ReasonExtension  = "extension"
	ReasonRefund     = "refund"
	ReasonReinstated = "refund_reversed"
	ReasonDebtPaid   = "debt_paid"
	ReasonTransfer   = "transfer"
	ReasonMerge      = "merge"
)

// Wallet is an account's meters. It holds only what is live, so it does not grow with history.
type Wallet struct {
	// Mint begins the ids of lots and holds, which keeps them apart from those of any other wallet.
	Mint   string `json:"mint"`
	Minted int64  `json:"minted,omitempty"`
	// Seq is the number of the last ledger line.
	Seq int64        `json:"seq,omitempty"`
	At  instant.Time `json:"at"`
	// HadSignupGrants is whether the account has had signup grants.
	HadSignupGrants bool         `json:"welcomed,omitempty"`
	Meters          []*Meter     `json:"meters,omitempty"`
	Kept            *KeptWindows `json:"kept_windows,omitempty"`
	Zone            *Zone        `json:"zone,omitempty"`

	// names knows the meters' earlier names, once Rename has been called.
	names *tiers.Catalog
}

// Meter is the state of one meter.
type Meter struct {
	Name   string  `json:"name"`
	Counts []Count `json:"counts,omitempty"`
	// Lots are in the order in which they are spent.
	Lots  []Lot  `json:"lots,omitempty"`
	Holds []Hold `json:"holds,omitempty"`
	Debt  int64  `json:"debt,omitempty"`
	// AboveLowBalance is whether the balance was last seen above the meter's low mark.
	AboveLowBalance bool `json:"ample,omitempty"`
}

// Line is a ledger entry. Units is always Credits − Debt − Used.
type Line struct {
	Meter     string
	Seq       int64
	At        instant.Time
	Units     int64
	Reason    string
	Reference string
	Detail
}

// Detail says what a line changed.
type Detail struct {
	// Credits, Debt and Used are changes to the live credits, the debt and the count of Window.
	Credits int64    `json:"credits,omitempty"`
	Debt    int64    `json:"debt,omitempty"`
	Used    int64    `json:"used,omitempty"`
	Window  WindowID `json:"window,omitempty"`
	// Spend and Grant tell those lines from others, whatever reason a caller gave.
	Spend    bool   `json:"spend,omitempty"`
	Grant    bool   `json:"grant,omitempty"`
	Actor    string `json:"actor,omitempty"`
	Forgiven int64  `json:"forgiven,omitempty"`
	Draws    []Draw `json:"draws,omitempty"`
	// Rate and Usage say what priced work a spend was for, and Estimated that the counts are a guess.
	Rate      string      `json:"rate,omitempty"`
	Usage     tiers.Usage `json:"usage,omitzero"`
	Estimated bool        `json:"estimated,omitempty"`
	// Unreturned is the part of a reversed spend that did not come back, since it was forgiven or has run out.
	Unreturned int64 `json:"unreturned,omitempty"`
	// Unproven is the part of a spend, or of the spend that a line reverses, that was forgiven on a device's word.
	Unproven int64 `json:"unproven,omitempty"`
	// OtherWindows is the part of Used that is not Window's, where a hold was settled across a reset.
	OtherWindows []Part `json:"other_windows,omitempty"`
	// Capped says, for each cap, which of its windows counted a spend, oldest first.
	Capped []Part `json:"capped,omitempty"`
	// Hold is set if the line is one of that hold's [Charges], or settles a hold that came with a merge.
	Hold string `json:"hold,omitempty"`
}

// Draw is the part of a spend that one lot paid for.
type Draw struct {
	Lot   string `json:"lot"`
	Units int64  `json:"units"`
}

// Book applies the rules to a wallet, and collects the ledger lines that they make.
type Book struct {
	*Wallet
	Lines []Line
	// Low names each meter that has fallen to its low mark.
	Low []string
	// Thresholds have been reached since the book was opened.
	Thresholds []Threshold
	// ChargedHolds have ended since the book was opened.
	ChargedHolds []ChargedHold

	catalog *tiers.Catalog
	plan    Plan
	// lastWindow is that of lastDay, which one spend asks for half a dozen times.
	lastDay    calendarDay
	lastWindow window
}

// Open returns a book that stands at the wallet's last change. Advance brings it up to date.
func Open(wallet *Wallet, catalog *tiers.Catalog, plan Plan) *Book {
	return &Book{Wallet: wallet, catalog: catalog, plan: plan}
}

// Advance lets time pass under the present plan: holds and credits run out, and windows pay debt.
func (b *Book) Advance(to instant.Time) {
	from := b.At
	for _, m := range b.Meters {
		b.At = from
		for hold, due := m.nextToRunOut(to); due; hold, due = m.nextToRunOut(to) {
			b.pass(m, hold.Until)
			b.Release(m.Name, hold.ID)
			b.payBefore(m, to)
		}
		b.pass(m, to)
	}
	b.At = to
}

// pass lets time pass for one meter, whose holds stay as they are.
func (b *Book) pass(m *Meter, to instant.Time) {
	for m.Debt > 0 {
		w := b.window(m.Name)
		if w.End <= b.At || w.End > to || w.Allowance == (tiers.Allowance{}) {
			break
		}
		b.At = w.End
		b.lapse(m, b.At)
		b.payBefore(m, to)
	}
	b.At = to
	b.lapse(m, to)
}

// payBefore pays debt from the running window, but not at the end of an advance: a window that opens at
// that very instant may belong to another plan.
func (b *Book) payBefore(m *Meter, end instant.Time) {
	if b.At < end {
		b.payFromWindow(m)
	}
}

// Follow puts the book under a plan, from the time at which it stands.
func (b *Book) Follow(plan Plan) {
	if b.Kept != nil && b.Kept.For != plan.billed() {
		b.Kept = nil
	}
	b.plan = plan
	b.SettleDebt()
}

// SettleDebt pays debt from whatever room the running windows have, and notes low balances and alerts.
// Left standing, a debt would be held against this window and then again against the next.
func (b *Book) SettleDebt() {
	for _, m := range b.Meters {
		b.settleExcess(m)
		b.refit(m)
		b.settleCuts(m)
		b.payFromWindow(m)
		b.markProrated(m)
		b.raiseAlerts(m)
	}
	for spec := range b.catalog.Meters() {
		if !spec.HasLowBalance {
			continue
		}
		m, balance := b.meter(spec.Name), b.Balance(spec.Name)
		above := balance.Unlimited || balance.beforeHolds() > spec.LowBalance
		if m.AboveLowBalance && !above {
			b.Low = append(b.Low, m.Name)
		}
		m.AboveLowBalance = above
	}
}

// find returns a meter's state, or an empty one that is not kept.
func (w *Wallet) find(name string) (*Meter, bool) {
	name = w.presentName(name)
	for _, m := range w.Meters {
		if m.Name == name {
			return m, true
		}
	}
	return &Meter{Name: name}, false
}

func (w *Wallet) meter(name string) *Meter {
	m, found := w.find(name)
	if !found {
		w.Meters = append(w.Meters, m)
	}
	return m
}

func (w *Wallet) newID() string {
	w.Minted++
	return w.Mint + "-" + strconv.FormatInt(w.Minted, 10)
}

func (b *Book) write(m *Meter, reason, reference string, detail Detail) Line {
	b.Seq++
	line := Line{
		Meter: m.Name, Seq: b.Seq, At: b.At, Units: detail.Credits - detail.Debt - detail.Used,
		Reason: reason, Reference: reference, Detail: detail,
	}
	b.Lines = append(b.Lines, line)
	return line
}

// track runs a change to a meter's credits or debt, and writes a line if it came to anything.
func (b *Book) track(m *Meter, reason, reference string, change func()) {
	credits, debt := m.credits(), m.Debt
	change()
	if detail := (Detail{Credits: m.credits() - credits, Debt: m.Debt - debt}); detail.Credits != 0 || detail.Debt != 0 {
		b.write(m, reason, reference, detail)
	}
}

// room is how much can be added to total.
func room(total int64) int64 { return math.MaxInt64 - total }

// plus adds two amounts that are not negative, and stops at the largest int64.
func plus(a, b int64) int64 { return a + min(b, room(a)) }
