package txn

import (
	"context"
	"iter"
	"slices"
	"time"

	"github.com/tollgate/tollgate/entitlements/internal/errs"
	"github.com/tollgate/tollgate/entitlements/internal/ledger"
	"github.com/tollgate/tollgate/entitlements/internal/schema"
	"github.com/tollgate/tollgate/store"
)

// PageSize is how many rows a long scan holds at once.
const PageSize = 256

// ReadAccount reads an account's row and some records in one round trip. What is missing has a Rev of 0.
func (t *Tx) ReadAccount(id string, keys ...store.Key) (store.Snapshot, error) {
	snapshot, err := t.store.Read(t.ctx, id, keys...)
	if err != nil {
		return store.Snapshot{}, errs.Unavailable("reading the account", err)
	}
	return snapshot, nil
}

// Read returns one record for each key. One that is missing has a Rev of 0.
func (t *Tx) Read(keys ...store.Key) ([]store.Record, error) {
	var records []store.Record
	for some := range slices.Chunk(keys, PageSize) {
		snapshot, err := t.store.Read(t.ctx, "", some...)
		if err != nil {
			return nil, errs.Unavailable("reading", err)
		}
		records = append(records, snapshot.Records...)
	}
	return records, nil
}

// Record is Read for one key.
func (t *Tx) Record(key store.Key) (store.Record, error) {
	records, err := t.Read(key)
	if err != nil {
		return store.Record{}, err
	}
	return records[0], nil
}

// Get reads one record's body and revision, which are zero on a miss.
func Get[T any](t *Tx, key store.Key) (value T, rev int64, err error) {
	record, err := t.Record(key)
	if err != nil || record.Rev == 0 {
		return value, 0, err
	}
	value, err = schema.Decode[T](record.Body, key.Kind)
	return value, record.Rev, err
}

// All returns an account's records of one kind.
func (t *Tx) All(accountID string, kind store.Kind) ([]store.Record, error) {
	first := store.Record{Key: store.Key{Account: accountID, Kind: kind}}
	var records []store.Record
	for record, err := range scan(first, func(after store.Record) ([]store.Record, error) {
		return t.store.Records(t.ctx, store.RecordQuery{After: after.Key, Limit: PageSize})
	}) {
		if err != nil {
			return nil, err
		}
		records = append(records, record)
	}
	return records, nil
}

// Entries returns a page of ledger entries.
func (t *Tx) Entries(q store.EntryQuery) ([]store.Entry, error) {
	return readEntries(t.ctx, t.store, q)
}

// Entries is [Tx.Entries] outside any operation.
func (r *Runner) Entries(ctx context.Context, q store.EntryQuery) ([]store.Entry, error) {
	return readEntries(ctx, r.store, q)
}

func readEntries(ctx context.Context, db store.Store, q store.EntryQuery) ([]store.Entry, error) {
	entries, err := db.Entries(ctx, q)
	if err != nil {
		return nil, errs.Unavailable("reading the ledger", err)
	}
	return entries, nil
}

// Line finds a line in a meter's ledger.
func (t *Tx) Line(key store.EntryKey) (line ledger.Line, found bool, err error) {
	before := key
	before.Seq++
	entries, err := t.Entries(store.EntryQuery{Before: before, Limit: 1})
	if err != nil || len(entries) == 0 || entries[0].Seq != key.Seq {
		return line, false, err
	}
	line, err = schema.DecodeLine(entries[0])
	return line, true, err
}

// Lines is [Runner.Lines] within an attempt.
func (t *Tx) Lines(before store.EntryKey) iter.Seq2[ledger.Line, error] {
	return readLines(t.ctx, t.store, before)
}

// Accounts yields every account's row, in order of id.
func (r *Runner) Accounts(ctx context.Context) iter.Seq2[store.Account, error] {
	return scan(store.Account{}, func(after store.Account) ([]store.Account, error) {
		return r.store.Accounts(ctx, after.ID, PageSize)
	})
}

// ByTime yields the records of a kind whose time has come by until, or all that have a time if until is zero.
func (r *Runner) ByTime(ctx context.Context, kind store.Kind, until time.Time) iter.Seq2[store.Record, error] {
	return scan(store.Record{}, func(after store.Record) ([]store.Record, error) {
		return r.store.RecordsByTime(ctx, store.TimeQuery{Kind: kind, Until: until, After: after, Limit: PageSize})
	})
}

// Lines yields a meter's whole ledger, newest first, from below before.Seq.
func (r *Runner) Lines(ctx context.Context, before store.EntryKey) iter.Seq2[ledger.Line, error] {
	return readLines(ctx, r.store, before)
}

func readLines(ctx context.Context, db store.Store, before store.EntryKey) iter.Seq2[ledger.Line, error] {
	return func(yield func(ledger.Line, error) bool) {
		for row, err := range scan(store.Entry{EntryKey: before}, func(after store.Entry) ([]store.Entry, error) {
			return db.Entries(ctx, store.EntryQuery{Before: after.EntryKey, Limit: PageSize})
		}) {
			var line ledger.Line
			if err == nil {
				line, err = schema.DecodeLine(row)
			}
			if !yield(line, err) || err != nil {
				return
			}
		}
	}
}

// scan yields rows page by page. next returns the page that follows a row, and start stands before the first.
func scan[T any](start T, next func(after T) ([]T, error)) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for after := start; ; {
			page, err := next(after)
			if err != nil {
				var none T
				yield(none, errs.Unavailable("reading", err))
				return
			}
			for _, row := range page {
				if !yield(row, nil) {
					return
				}
			}
			if len(page) < PageSize {
				return
			}
			after = page[len(page)-1]
		}
	}
}
