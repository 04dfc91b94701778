package entitlements

import (
	"cmp"
	"context"
	"iter"
	"time"

	"github.com/tollgate/tollgate/entitlements/internal/engine"
	"github.com/tollgate/tollgate/entitlements/internal/ledger"
	"github.com/tollgate/tollgate/tiers"
)

// Statement says where an account's balance of one meter came from, and where it went.
type Statement struct {
	// Lots are the live credits, in the order in which they will be spent.
	Lots  []Lot
	Holds []StatementHold
	// Lines is the ledger, newest first. It reads the store as it goes, under the call's context, and ends after an error.
	Lines iter.Seq2[StatementLine, error]
	// Merged has the latest 50 entries of the accounts that were merged into this one.
	Merged []Entry
}

// Lot is the credits of one grant.
type Lot struct {
	ID, Reason   string
	Amount, Left tiers.Amount
	GrantedAt    time.Time
	// ExpiresAt is zero for never.
	ExpiresAt time.Time
	// Purchase granted it, unless that is zero.
	Purchase PurchaseKey
	// ByHand is whether it came with no purchase, gift or signup, so that [Service.TakeBack] takes it.
	ByHand bool
}

// StatementHold is a hold that has not ended.
type StatementHold struct {
	Reference string
	// Amount is what is held, and Reported the highest total that [Service.Progress] was given.
	Amount, Reported tiers.Amount
	ExpiresAt        time.Time
}

// StatementLine is a ledger entry in a [Statement].
type StatementLine struct {
	Entry
	// Balance is the credits less the debt, after the entry. It leaves out the tier's allowance.
	Balance tiers.Amount
	// Allowance is the part of Amount that the tier's allowance gave or got back.
	Allowance tiers.Amount
	// Use is what a spend was for, with what was forgiven and less what has been reversed since.
	Use tiers.Amount
}

// Statement returns an account's statement of a meter.
func (s *Service) Statement(ctx context.Context, accountID, meterName string) (Statement, error) {
	id, err := s.accountID(accountID)
	if err != nil {
		return Statement{}, err
	}
	found, err := s.engine.Statement(ctx, id, meterName)
	if err != nil {
		return Statement{}, err
	}
	amount := func(units int64) tiers.Amount { return tiers.NewAmount(units, found.Decimals) }
	return Statement{
		Lots: each(found.Lots, func(l engine.Lot) Lot {
			return Lot{
				ID: l.ID, Reason: l.Reason, Amount: amount(l.Size), Left: amount(l.Left), GrantedAt: l.At.Std(), ExpiresAt: l.ExpiresAt.Std(),
				Purchase: purchaseKeyOf(l.Purchase), ByHand: l.ByHand(),
			}
		}),
		Holds: each(found.Holds, func(h ledger.Hold) StatementHold {
			return StatementHold{Reference: h.Reference, Amount: amount(h.Units), Reported: amount(h.Total), ExpiresAt: h.Until.Std()}
		}),
		Lines: eachOf(found.Lines, func(l engine.StatementLine) StatementLine {
			return StatementLine{Entry: entryOf(l.Entry), Balance: amount(l.Balance), Allowance: amount(-l.Used), Use: amount(l.Net)}
		}),
		Merged: each(found.Merged, entryOf),
	}, nil
}

// eachOf is each for a sequence that may fail.
func eachOf[In, Out any](seq iter.Seq2[In, error], convert func(In) Out) iter.Seq2[Out, error] {
	return func(yield func(Out, error) bool) {
		for item, err := range seq {
			if !yield(convert(item), err) {
				return
			}
		}
	}
}

// TakeBack removes what is left of a grant by hand, which a [Statement] lists as a [Lot]. What was spent of it
// stays spent, and becomes no debt. The ledger's entry has the note's reason as its reference.
// It gives [ErrNotFound] if nothing is left, and [ErrInvalidRequest] for credits that were not granted by hand.
func (s *Service) TakeBack(ctx context.Context, accountID, meterName, lotID string, note Note, opts ...Option) (Receipt, error) {
	call, err := s.call(accountID, opts)
	if err = cmp.Or(err, checkText("lot id", lotID), note.check()); err != nil {
		return Receipt{}, err
	}
	return receiptOf(s.engine.TakeBack(ctx, call, meterName, lotID, engine.Note(note)))
}
