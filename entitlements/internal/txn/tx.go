package txn

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/tollgate/tollgate/entitlements/internal/errs"
	"github.com/tollgate/tollgate/entitlements/internal/ledger"
	"github.com/tollgate/tollgate/entitlements/internal/schema"
	"github.com/tollgate/tollgate/store"
)

// searchedWrites is how many of a change's records are found by looking through them. Most changes need no map then.
const searchedWrites = 8

// Tx is one attempt at an operation, and the one change that it will commit.
// Its reads come from the store, and do not see its own writes.
type Tx struct {
	ctx   context.Context
	store store.Store

	change store.Change
	// later has the places of the change's records after the first searchedWrites.
	later   map[store.Key]int
	touched []Lock
	// broken is the first failure to encode, which stops the commit.
	broken error
}

// Touch makes the next attempt, if this one conflicts, queue for a lock. Each is named once.
func (t *Tx) Touch(lock Lock) { t.touched = append(t.touched, lock) }

// Encode returns a value's body. If it has none, the commit fails.
func Encode[T any](t *Tx, value T) json.RawMessage {
	body, err := schema.Encode(value)
	t.broken = cmp.Or(t.broken, err)
	return body
}

// EncodeSealed is Encode for a row that is stored as it comes back.
func EncodeSealed[T any](t *Tx, value T) json.RawMessage {
	row, err := schema.EncodeSealed(value)
	t.broken = cmp.Or(t.broken, err)
	return row
}

// Put saves a record if its revision is still rev. A time that is not zero lists it by time.
func Put[T any](t *Tx, key store.Key, rev int64, at time.Time, value T) {
	t.Save(store.Record{Key: key, Rev: rev, Time: at, Body: EncodeSealed(t, value)})
}

// Save is Put for a body that is to be stored as it is.
func (t *Tx) Save(record store.Record) { t.write(store.RecordWrite{Record: record}) }

// Remove deletes a record if its revision is still rev.
func (t *Tx) Remove(key store.Key, rev int64) {
	t.write(store.RecordWrite{Record: store.Record{Key: key, Rev: rev}, Delete: true})
}

// write adds to the change. A second write of one key replaces the first.
func (t *Tx) write(write store.RecordWrite) {
	if i, again := t.placeOf(write.Key); again {
		t.change.Records[i] = write
		return
	}
	if len(t.change.Records) >= searchedWrites {
		if t.later == nil {
			t.later = map[store.Key]int{}
		}
		t.later[write.Key] = len(t.change.Records)
	}
	t.change.Records = append(t.change.Records, write)
}

// placeOf finds a key among the change's records.
func (t *Tx) placeOf(key store.Key) (place int, written bool) {
	for i := range min(len(t.change.Records), searchedWrites) {
		if t.change.Records[i].Key == key {
			return i, true
		}
	}
	place, written = t.later[key]
	return place, written
}

// Wrote reports whether the attempt has saved or removed a record.
func (t *Tx) Wrote(key store.Key) bool {
	_, written := t.placeOf(key)
	return written
}

// SaveAccount saves an account's row if its revision is still row.Rev.
func (t *Tx) SaveAccount(row store.Account) {
	t.change.Accounts = append(t.change.Accounts, store.AccountWrite{Account: row})
}

// RemoveAccount deletes an account's row if its revision is still rev.
func (t *Tx) RemoveAccount(id string, rev int64) {
	t.change.Accounts = append(t.change.Accounts, store.AccountWrite{Account: store.Account{ID: id, Rev: rev}, Delete: true})
}

// AppendLine adds a line to an account's ledger.
func (t *Tx) AppendLine(accountID string, line ledger.Line) {
	entry, err := schema.EncodeLine(accountID, line)
	t.broken = cmp.Or(t.broken, err)
	t.change.Entries = append(t.change.Entries, entry)
}

// AppendEvent adds an event to the feed.
func (t *Tx) AppendEvent(event schema.Event) {
	row, err := schema.EncodeEvent(event)
	t.broken = cmp.Or(t.broken, err)
	t.change.Events = append(t.change.Events, row)
}

// Erase removes every record, entry and event of an account, and drops the attempt's own writes to its records.
func (t *Tx) Erase(accountID string) { t.change.Erase = append(t.change.Erase, accountID) }

// Erases reports whether the attempt erases an account.
func (t *Tx) Erases(accountID string) bool { return slices.Contains(t.change.Erase, accountID) }

func (t *Tx) commit() error {
	if t.broken != nil {
		return t.broken
	}
	c := t.change
	c.Records = slices.DeleteFunc(c.Records, func(r store.RecordWrite) bool { return t.Erases(r.Account) })
	if len(c.Accounts)+len(c.Records)+len(c.Events)+len(c.Erase) == 0 {
		return nil
	}
	err := t.store.Commit(t.ctx, c)
	if err != nil && !errors.Is(err, store.ErrConflict) {
		return errs.Unavailable("saving", err)
	}
	return err
}
