package engine

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tollgate/tollgate/entitlements/internal/errs"
	"github.com/tollgate/tollgate/entitlements/internal/instant"
	"github.com/tollgate/tollgate/entitlements/internal/ledger"
	"github.com/tollgate/tollgate/entitlements/internal/schema"
	"github.com/tollgate/tollgate/entitlements/internal/txn"
	"github.com/tollgate/tollgate/store"
	"github.com/tollgate/tollgate/tiers"
)

// DefaultHoldTTL is a hold's time if none is asked for, or if format 1 stored it.
const DefaultHoldTTL = 15 * time.Minute

// Reserve holds a quantity for ttl, or refuses. A repeat whose hold has ended unsettled is held again.
func (e *Engine) Reserve(ctx context.Context, call Call, meterName string, q Quantity, ttl time.Duration) (Result, error) {
	record := schema.Hold{Reference: q.Reference, TTL: ttl.Milliseconds()}
	call.onRepeat = func(t *tx, a *account, first Result) (Result, error) { return t.reserveAgain(a, first, record) }
	return e.changeMeter(ctx, call, append(q.request("reserve", meterName), ttl.String()), func(t *tx, a *account) (Result, error) {
		meter, units, err := t.measure(meterName, q)
		if err != nil {
			return Result{}, err
		}
		if refusal := a.refusal(meter, units); refusal != nil {
			return Result{Refusal: refusal}, nil
		}
		until := t.now.Add(ttl)
		id, err := a.book.Reserve(meter.Name, units, until)
		if err != nil {
			return Result{}, overflow(meter, err)
		}
		return t.held(a, meter, ledger.Hold{ID: id, Units: units, Until: until}, record), nil
	})
}

func (t *tx) reserveAgain(a *account, first Result, record schema.Hold) (Result, error) {
	if hold, running := a.Wallet.Hold(first.Meter, first.Hold); running {
		first.Until = hold.Until
		return first, nil
	}
	settlement, err := t.Record(schema.ResultKey(a.id, schema.Settlements, first.Hold))
	if err != nil || settlement.Rev != 0 {
		first.Settled = true
		return first, err
	}
	meter, err := meterNamed(t.catalog, first.Meter)
	if err != nil {
		return Result{}, err
	}
	if refusal := a.refusal(meter, first.Units); refusal != nil {
		return Result{Refusal: refusal}, t.confirm(a)
	}
	ended, _, err := t.readHold(a, first.Hold)
	if err != nil {
		return Result{}, err
	}
	hold := ledger.Hold{ID: first.Hold, Units: first.Units, Until: t.now.Add(record.Duration())}
	if hold.Charges, _, err = t.standingCharges(a, ended.Charges); err != nil {
		return Result{}, err
	}
	if err := a.book.ReserveAgain(meter.Name, hold); err != nil {
		return Result{}, overflow(meter, err)
	}
	a.dirty = true
	result := t.held(a, meter, hold, record)
	result.Repeated = true
	return result, nil
}

// held stores the record of a hold that has just been made.
func (t *tx) held(a *account, meter tiers.Meter, hold ledger.Hold, record schema.Hold) Result {
	record.Meter, record.Charges = meter.Name, hold.Charges
	t.saveHold(a, hold.ID, hold.Until, record)
	result := a.result(meter, 0, hold.Units)
	result.Hold, result.Until = hold.ID, hold.Until
	return result
}

// Progress tells a hold the total so far.
func (e *Engine) Progress(ctx context.Context, call Call, holdID string, q Quantity) (Result, error) {
	call.reach = workInFlight
	return e.changeMeter(ctx, call, q.request("progress", holdID), func(t *tx, a *account) (Result, error) {
		record, err := t.findHold(a, call, holdID)
		if err != nil {
			return Result{}, err
		}
		meter, total, err := t.measure(record.Meter, q)
		if err != nil {
			return Result{}, err
		}
		until := t.now.Add(cmp.Or(record.Duration(), DefaultHoldTTL))
		covered := a.book.Progress(meter.Name, holdID, total, until, cmp.Or(q.Reference, record.Reference))
		a.book.ItemizeReport(meter.Name, holdID, total, q.Quantity)
		if hold, running := a.Wallet.Hold(meter.Name, holdID); running {
			t.saveHold(a, holdID, hold.Until, record)
			total = hold.Total
		}
		result := a.result(meter, 0, total)
		result.Uncovered = !covered
		return result, nil
	})
}

// Settle ends a hold and charges the true quantity, once.
func (e *Engine) Settle(ctx context.Context, call Call, holdID string, q Quantity) (Result, error) {
	call.reach = workInFlight
	return e.changeMeter(ctx, call, q.request("settle", holdID), func(t *tx, a *account) (Result, error) {
		if err := t.requireCallersHold(a, call, holdID); err != nil {
			return Result{}, err
		}
		return t.onlyOnce(schema.ResultKey(a.id, schema.Settlements, holdID), func() (Result, error) { return t.settle(a, holdID, q) })
	})
}

func (t *tx) settle(a *account, holdID string, q Quantity) (Result, error) {
	record, err := t.findHold(a, Call{AccountID: a.id}, holdID)
	if err != nil {
		return Result{}, err
	}
	meter, units, err := t.measure(record.Meter, q)
	if err != nil {
		return Result{}, err
	}
	earlier, entries, err := t.standingCharges(a, record.Charges)
	if err != nil {
		return Result{}, err
	}
	charges, err := a.book.Settle(meter.Name, holdID, units, earlier, cmp.Or(q.Reference, record.Reference))
	if err != nil {
		return Result{}, overflow(meter, err)
	}
	if len(charges) > len(earlier) {
		a.book.Itemize(charges[len(earlier)].Seq, q.Quantity)
	}
	for i, entry := range entries {
		if _, excess := entry.Split(charges[i].Units); excess.Asked() > 0 {
			if _, err := t.giveBack(a, entry, excess); err != nil {
				return Result{}, err
			}
		}
	}
	result := a.result(meter, charges[len(charges)-1].Seq, units)
	if len(earlier) > 0 {
		result.Charges = charges
	}
	return result, nil
}

// Release ends a hold, and charges only what Progress reported.
func (e *Engine) Release(ctx context.Context, call Call, holdID string) (Result, error) {
	call.reach = workInFlight
	return e.changeMeter(ctx, call, []string{"release", holdID}, func(t *tx, a *account) (Result, error) {
		record, err := t.findHold(a, call, holdID)
		if err != nil {
			return Result{}, err
		}
		meter, err := meterNamed(t.catalog, record.Meter)
		if err != nil {
			return Result{}, err
		}
		a.book.Release(meter.Name, holdID)
		return a.result(meter, 0, 0), nil
	})
}

func (t *tx) findHold(a *account, call Call, id string) (schema.Hold, error) {
	if err := t.requireCallersHold(a, call, id); err != nil {
		return schema.Hold{}, err
	}
	record, found, err := t.readHold(a, id)
	if err == nil && !found {
		err = holdNotFound(id)
	}
	return record, err
}

// readHold also knows of a hold that was charged as this attempt caught up.
func (t *tx) readHold(a *account, id string) (record schema.Hold, found bool, err error) {
	for _, charged := range a.book.ChargedHolds {
		if charged.ID == id {
			return chargedRecord(charged), true, nil
		}
	}
	record, rev, err := txn.Get[schema.Hold](t.Tx, schema.HoldKey(a.id, id))
	return record, rev != 0, err
}

// requireCallersHold keeps a merged id to the holds that it brought along.
func (t *tx) requireCallersHold(a *account, call Call, id string) error {
	if call.AccountID == a.id {
		return nil
	}
	all, err := t.mergedLives(a)
	if err == nil && !all.broughtHold(call.AccountID, id) {
		err = holdNotFound(id)
	}
	return err
}

func (all lives) broughtHold(mergedID, holdID string) bool {
	return slices.ContainsFunc(all, func(l life) bool { return strings.HasPrefix(holdID, l.Mint+"-") && all.chain(l).hasID(mergedID) })
}

func holdNotFound(id string) error {
	return fmt.Errorf("%w: the account has no hold %q", errs.ErrNotFound, id)
}

// standingCharges returns those of a hold's charges that have not been reversed, and their entries.
// One that was erased with a merged guest's ledger stands, with an empty entry: it is neither made again nor returned.
func (t *tx) standingCharges(a *account, charges ledger.Charges) (standing ledger.Charges, entries []storedEntry, err error) {
	for _, charge := range charges {
		entry, found, err := t.findEntry(a, a.id, schema.EntryID{Seq: charge.Seq})
		if err != nil {
			return nil, nil, err
		}
		if !found {
			standing, entries = append(standing, charge), append(entries, storedEntry{})
			continue
		}
		reversal, err := t.Record(entry.reversalKey())
		if err != nil {
			return nil, nil, err
		}
		if reversal.Rev == 0 {
			standing, entries = append(standing, charge), append(entries, entry)
		}
	}
	return standing, entries, nil
}

func (t *tx) saveHold(a *account, id string, until instant.Time, record schema.Hold) {
	txn.Put(t.Tx, schema.HoldKey(a.id, id), store.AnyRev, until.Std(), record)
}

// saveChargedHolds notes under an account what a book's holds were charged as they ended, unless they are held again.
func (t *tx) saveChargedHolds(a *account, book *ledger.Book) {
	for _, charged := range book.ChargedHolds {
		if _, running := a.Wallet.Hold(charged.Meter, charged.ID); !running {
			t.saveHold(a, charged.ID, charged.Until, chargedRecord(charged))
		}
	}
}

func chargedRecord(hold ledger.ChargedHold) schema.Hold {
	return schema.Hold{Meter: hold.Meter, Reference: hold.Reference, Charges: hold.Charges}
}
