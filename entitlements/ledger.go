package entitlements

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/tollgate/tollgate/entitlements/internal/engine"
	"github.com/tollgate/tollgate/entitlements/internal/schema"
	"github.com/tollgate/tollgate/tiers"
)

// EntryKind sorts ledger entries, whatever their reasons.
type EntryKind string

// The kinds of ledger entry.
const (
	EntrySpend EntryKind = "spend"
	EntryGrant EntryKind = "grant"
	// EntryAdjustment is every other: an expiry, a refund, a reversal, a transfer, debt paid by a window.
	EntryAdjustment EntryKind = "adjustment"
)

// Entry is a line in an account's ledger.
type Entry struct {
	ID    string    `json:"id"`
	Meter string    `json:"meter"`
	Kind  EntryKind `json:"kind"`
	// Amount is what the entry added to the balance, and so negative for a spend.
	Amount tiers.Amount `json:"amount"`
	// Forgiven is the part of a spend that exceeded the balance and was not charged.
	Forgiven tiers.Amount `json:"forgiven,omitzero"`
	// Reason is a grant's own, or one of spend, reversal, expiry, extension, refund, refund_reversed,
	// debt_paid, clock_corrected, debt_kept, plan_change, taken_back, transfer and merge.
	Reason    string    `json:"reason"`
	Reference string    `json:"reference,omitempty"`
	Actor     string    `json:"actor,omitempty"`
	At        time.Time `json:"at"`
	// Rate and Usage say what priced work a spend was for. Estimated means that the true counts never came.
	Rate      string      `json:"rate,omitempty"`
	Usage     tiers.Usage `json:"usage,omitzero"`
	Estimated bool        `json:"estimated,omitempty"`
	// AccountID is set on the entries that [Hooks] are given.
	AccountID string `json:"account_id,omitempty"`
}

func entryOf(line engine.Entry) Entry {
	entry := Entry{
		ID: schema.EntryID{Of: line.Of, Seq: line.Seq}.String(), Meter: line.Meter, Kind: EntryAdjustment, Amount: tiers.NewAmount(line.Units, line.Decimals),
		Forgiven: tiers.NewAmount(line.Forgiven, line.Decimals), Reason: line.Reason, Reference: line.Reference, Actor: line.Actor, At: line.At.Std(),
		Rate: line.Rate, Usage: line.Usage, Estimated: line.Estimated,
	}
	switch {
	case line.Spend:
		entry.Kind = EntrySpend
	case line.Grant:
		entry.Kind = EntryGrant
	}
	return entry
}

// Page asks for part of a list.
type Page struct {
	// Cursor is empty for the first page.
	Cursor string
	// Limit is 50 if 0, and 1,000 at most.
	Limit int
}

// Ledger returns a page of a meter's entries, newest first, and the cursor of the next page if there is one.
func (s *Service) Ledger(ctx context.Context, accountID, meterName string, page Page) (entries []Entry, next string, err error) {
	before, limit, err := pageBounds(page.Cursor, page.Limit)
	if err != nil {
		return nil, "", err
	}
	id, err := s.accountID(accountID)
	if err != nil {
		return nil, "", err
	}
	found, more, err := s.engine.Ledger(ctx, id, meterName, before, limit)
	entries = each(found, entryOf)
	if more {
		next = entries[len(entries)-1].ID
	}
	return entries, next, err
}

// MergedLedger is [Service.Ledger] with the entries of the accounts that were merged into this one.
// Neither takes the other's cursors.
func (s *Service) MergedLedger(ctx context.Context, accountID, meterName string, page Page) (entries []Entry, next string, err error) {
	const cursor = "%d.%d"
	var from engine.MergedPlace
	if page.Cursor != "" {
		_, err := fmt.Sscanf(page.Cursor, cursor, &from.Before, &from.Passed)
		if err != nil || from.Before < 0 || from.Passed < 0 || from.Passed > math.MaxInt32-maxPage-1 || fmt.Sprintf(cursor, from.Before, from.Passed) != page.Cursor {
			return nil, "", fmt.Errorf("%w: %.40q is not a cursor of a merged ledger", ErrInvalidRequest, page.Cursor)
		}
	}
	_, limit, err := pageBounds("", page.Limit)
	if err != nil {
		return nil, "", err
	}
	id, err := s.accountID(accountID)
	if err != nil {
		return nil, "", err
	}
	found, place, err := s.engine.MergedLedger(ctx, id, meterName, from, limit)
	if place == (engine.MergedPlace{}) {
		return each(found, entryOf), "", err
	}
	return each(found, entryOf), fmt.Sprintf(cursor, place.Before, place.Passed), nil
}
