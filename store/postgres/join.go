package postgres

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"reflect"
	"sync"

	"github.com/jackc/pgx/v5"

	"github.com/tollgate/tollgate/store"
)

// Join returns a store that works inside tx, so that what it commits is kept only if the host commits
// tx. The transaction must be able to write, have the store's tables on its search path, and not be
// used by the host during a call.
//
// Reading an account locks it until tx ends, so other writers cannot starve tx, and wait for it: keep it
// short, take several accounts in a fixed order, and do not write to them meanwhile from outside tx.
//
// [store.ErrConflict] leaves tx usable and as it was. A deadlock does not, nor does a snapshot that has
// gone stale under REPEATABLE READ or SERIALIZABLE. Those errors wrap the driver's own (SQLSTATE 40P01
// and 40001) and not ErrConflict: roll back, and run the whole transaction again.
//
// Events have no Seq until they commit, so Events reads through the store's pool, outside tx.
func (s *Store) Join(tx pgx.Tx) store.Store {
	if tx == nil {
		return s.JoinTx(nil)
	}
	return &joined{parent: s, tx: pgxQuerier{tx, s.mode}}
}

// JoinSQL is [Store.Join] for a transaction of database/sql on the same database.
func (s *Store) JoinSQL(tx *sql.Tx) store.Store { return s.JoinTx(tx) }

// Tx is whatever runs statements in a transaction of database/sql: a *sql.Tx, a *sqlx.Tx, the
// Statement.ConnPool of a GORM transaction, or the DBTX under sqlc's queries.
type Tx interface {
	ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// JoinTx is [Store.JoinSQL] for a transaction that a library has wrapped.
// If tx is not in a transaction, every call of the returned store fails.
func (s *Store) JoinTx(tx Tx) store.Store {
	return &joined{parent: s, tx: sqlQuerier{tx}, check: func(ctx context.Context) error { return checkTransaction(ctx, tx) }}
}

// checkTransaction refuses what would commit each statement on its own, and asks the server if the type does not tell.
func checkTransaction(ctx context.Context, tx Tx) error {
	if value := reflect.ValueOf(tx); !value.IsValid() || value.Kind() == reflect.Pointer && value.IsNil() {
		return errors.New("the transaction is nil")
	}
	switch tx.(type) {
	case interface{ Rollback() error }:
		return nil
	case interface{ Ping() error }:
		return fmt.Errorf("what was joined is not a transaction: a %T is a pool", tx)
	}
	if _, err := tx.ExecContext(ctx, "SAVEPOINT tollgate"); err != nil {
		return fmt.Errorf("what was joined is not a transaction that can go on: %w", err)
	}
	_, err := tx.ExecContext(ctx, "RELEASE tollgate")
	return err
}

type joined struct {
	parent *Store
	mu     sync.Mutex // a transaction runs one statement at a time
	tx     querier
	// check is nil once it has passed.
	check func(context.Context) error
}

func (j *joined) query(ctx context.Context, statement string, args []any, each func(row) error) error {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.check != nil {
		if err := j.check(ctx); err != nil {
			return err
		}
		j.check = nil
	}
	return j.tx.query(ctx, statement, args, each)
}

// Read takes the records in a second statement. One that waited for the account's lock would show
// the account as it is after the wait, and the records as they were before.
func (j *joined) Read(ctx context.Context, account string, keys ...store.Key) (store.Snapshot, error) {
	snapshot, err := blankSnapshot(account, keys)
	if err != nil {
		return store.Snapshot{}, err
	}
	var l lookup
	l.add(&snapshot)
	if account != "" {
		err = l.scan(ctx, j, lockAccount, account)
	}
	if err == nil && (len(keys) > 0 || account == "") {
		l.accounts = nil
		err = l.run(ctx, j)
	}
	if err != nil {
		return store.Snapshot{}, fmt.Errorf("postgres: read: %w", err)
	}
	return snapshot, nil
}

func (j *joined) Accounts(ctx context.Context, after string, limit int) ([]store.Account, error) {
	return accountListing(after, limit).run(ctx, j)
}

func (j *joined) Records(ctx context.Context, q store.RecordQuery) ([]store.Record, error) {
	return recordListing(q).run(ctx, j)
}

func (j *joined) RecordsByTime(ctx context.Context, q store.TimeQuery) ([]store.Record, error) {
	return timeListing(q).run(ctx, j)
}

func (j *joined) Entries(ctx context.Context, q store.EntryQuery) ([]store.Entry, error) {
	return entryListing(q).run(ctx, j)
}

func (j *joined) Events(ctx context.Context, q store.EventQuery) ([]store.Event, error) {
	return j.parent.Events(ctx, q)
}

func (j *joined) Commit(ctx context.Context, change store.Change) error {
	if err := checkChange(change); err != nil {
		return err
	}
	return rowsOf(change).commit(ctx, j, waitAsTheHostSays)
}
