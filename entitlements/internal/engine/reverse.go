package engine

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tollgate/tollgate/entitlements/internal/errs"
	"github.com/tollgate/tollgate/entitlements/internal/ledger"
	"github.com/tollgate/tollgate/entitlements/internal/lifecycle"
	"github.com/tollgate/tollgate/entitlements/internal/schema"
	"github.com/tollgate/tollgate/entitlements/internal/txn"
	"github.com/tollgate/tollgate/store"
)

// Reverse returns a spend to where it came from, once.
func (e *Engine) Reverse(ctx context.Context, call Call, entryID string) (Result, error) {
	call.reach = workInFlight
	return e.changeMeter(ctx, call, []string{"reverse", entryID}, func(t *tx, a *account) (Result, error) {
		if meterName, none := strings.CutPrefix(entryID, schema.NoEntryPrefix); none {
			meter, err := meterNamed(t.catalog, meterName)
			return a.unstored(meter), err
		}
		id, valid := schema.ParseEntryID(entryID)
		if !valid {
			return Result{}, entryNotFound(entryID)
		}
		return t.reverse(a, call.AccountID, id)
	})
}

// ReverseKey reverses the spend that the call's key made. If there is none, it uses the key up, so that
// a commit which is still on its way fails.
func (e *Engine) ReverseKey(ctx context.Context, call Call) error {
	key := Call{AccountID: call.AccountID, reach: workInFlight}
	_, err := e.changeMeter(ctx, key, nil, func(t *tx, a *account) (Result, error) {
		first, rev, err := txn.Get[schema.Result](t.Tx, schema.ResultKey(a.id, call.KeySpace, call.Key))
		switch {
		case err != nil:
			return Result{}, err
		case rev == 0:
			t.saveKey(a, call, schema.Result{})
			return Result{}, nil
		case first.Request == "":
			return Result{Unstored: true}, nil
		}
		return t.reverse(a, call.AccountID, first.EntryID())
	})
	return err
}

func (t *tx) reverse(a *account, callerID string, id schema.EntryID) (Result, error) {
	spend, found, err := t.findEntry(a, callerID, id)
	switch {
	case err != nil:
		return Result{}, err
	case !found:
		return Result{}, entryNotFound(id.String())
	case !spend.Spend:
		return Result{}, fmt.Errorf("%w: entry %v is no spend, and only a spend can be reversed", errs.ErrInvalidRequest, id)
	}
	return t.onlyOnce(spend.reversalKey(), func() (Result, error) {
		charges, entries, err := t.reversedWith(a, spend)
		if err != nil {
			return Result{}, err
		}
		var line ledger.Line
		var reversed ledger.Charges
		var marks []store.Key
		for i, entry := range entries {
			if !entry.Spend {
				continue // it was erased
			}
			standing, _ := entry.Split(charges[i].Units)
			if line, err = t.giveBack(a, entry, standing); err != nil {
				return Result{}, err
			}
			reversed, marks = append(reversed, charges[i]), append(marks, entry.reversalKey())
		}
		meter, _ := t.catalog.Meter(spend.Meter)
		result := a.result(meter, line.Seq, reversed.Units())
		for _, mark := range marks {
			txn.Put(t.Tx, mark, 0, time.Time{}, result.Result)
		}
		return result, nil
	})
}

// reversedWith lists what reversing a spend undoes: the spend or, if a late Settle made it one of several, all of those.
func (t *tx) reversedWith(a *account, spend storedEntry) (ledger.Charges, []storedEntry, error) {
	if spend.Hold != "" {
		settlement, _, err := txn.Get[schema.Result](t.Tx, schema.ResultKey(a.id, schema.Settlements, spend.Hold))
		if err != nil {
			return nil, nil, err
		}
		if len(settlement.Charges) > 0 {
			return t.standingCharges(a, settlement.Charges)
		}
	}
	return ledger.Charges{{Seq: spend.Seq, Units: spend.Asked()}}, []storedEntry{spend}, nil
}

// giveBack reverses a part of a spend, or all of it.
func (t *tx) giveBack(a *account, spend storedEntry, part ledger.Detail) (ledger.Line, error) {
	for _, l := range spend.chain {
		part = l.Merger.Translate(spend.Meter, part)
		txn.Put(t.Tx, schema.MergedKey(a.id, l.id), store.AnyRev, time.Time{}, l.record)
	}
	meter, _ := t.catalog.Meter(spend.Meter)
	lots := make([]lifecycle.IssuedLot, len(part.Draws))
	for i, draw := range part.Draws {
		lots[i] = lifecycle.IssuedLot{Meter: meter.Name, ID: draw.Lot}
	}
	if err := t.reviveLots(a, lots); err != nil {
		return ledger.Line{}, err
	}
	line, err := a.book.Reverse(ledger.Line{Meter: meter.Name, Reference: spend.Reference, Detail: part})
	if err != nil {
		return line, overflow(meter, err)
	}
	return line, nil
}

// storedEntry is a line, with the id under which it is stored and, if that was merged, the way that it came.
type storedEntry struct {
	ledger.Line
	owner string
	chain lives
}

func (e storedEntry) reversalKey() store.Key {
	return schema.ResultKey(e.owner, schema.Reversals, schema.FormatSeq(e.Seq))
}

// findEntry finds the entry that an id means to a caller, which is the account or an id merged into it.
// A number from format 1 means the caller's own entry if there is one, and nothing if several others have it.
// What an earlier account spent under the account's id is not the account's.
func (t *tx) findEntry(a *account, callerID string, id schema.EntryID) (entry storedEntry, found bool, err error) {
	own, isOwn, err := t.findOwnLine(a, id)
	if err != nil || isOwn && callerID == a.id {
		return storedEntry{Line: own, owner: a.id}, isOwn, err
	}
	all, err := t.mergedLives(a)
	if err != nil {
		return entry, false, err
	}
	if isOwn && all.broughtHold(callerID, own.Hold) {
		return storedEntry{Line: own, owner: a.id}, true, nil
	}
	matches := 0
	for _, l := range all {
		if !l.wrote(id.Seq) || id.Of != "" && id != schema.MergedEntryID(l.id, id.Seq) {
			continue
		}
		chain := all.chain(l)
		line, found, err := t.findLine(l.id, id.Seq)
		if err != nil {
			return entry, false, err
		}
		if found && (callerID == a.id || chain.hasID(callerID) || all.broughtHold(callerID, line.Hold)) {
			entry = storedEntry{line, l.id, chain}
			matches++
		}
		if found && l.id == callerID {
			return entry, true, nil
		}
	}
	earlierOwn := callerID == a.id && id.Of == "" && id.Seq <= min(a.EarlierSeq, ledger.FirstUniqueSeq)
	return entry, matches == 1 && !earlierOwn, nil
}

// findOwnLine finds a line that the account has written, in this attempt or before.
func (t *tx) findOwnLine(a *account, id schema.EntryID) (ledger.Line, bool, error) {
	if id.Of != "" || id.Seq <= a.EarlierSeq {
		return ledger.Line{}, false, nil
	}
	if i := slices.IndexFunc(a.book.Lines, func(line ledger.Line) bool { return line.Seq == id.Seq }); i >= 0 {
		return a.book.Lines[i], true, nil
	}
	return t.findLine(a.id, id.Seq)
}

// findLine looks for an entry in each meter's ledger.
func (t *tx) findLine(accountID string, seq int64) (ledger.Line, bool, error) {
	for _, name := range listedLedgerNames(t.catalog) {
		line, found, err := t.Line(store.EntryKey{Account: accountID, Meter: name, Seq: seq})
		if err != nil || found {
			return line, found, err
		}
	}
	return ledger.Line{}, false, nil
}

func entryNotFound(id string) error {
	return fmt.Errorf("%w: the account has no ledger entry %.40q", errs.ErrNotFound, id)
}
