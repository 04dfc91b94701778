package postgres

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tollgate/tollgate/store"
)

// querier runs a statement and hands over each row. It returns only when the server has finished
// with the statement, which outside a transaction includes the commit. Arguments are strings,
// integers and nil, which every driver and mode sends alike.
type querier interface {
	query(ctx context.Context, statement string, args []any, each func(row) error) error
}

type row interface{ Scan(dest ...any) error }

// pgxConn is a pool or a transaction.
type pgxConn interface {
	Query(ctx context.Context, statement string, args ...any) (pgx.Rows, error)
}

type pgxQuerier struct {
	conn pgxConn
	mode pgx.QueryExecMode
}

func (q pgxQuerier) query(ctx context.Context, statement string, args []any, each func(row) error) error {
	rows, err := q.conn.Query(ctx, statement, append([]any{q.mode}, args...)...)
	if err != nil {
		return err
	}
	defer rows.Close()
	return eachRow(rows, each)
}

type sqlQuerier struct{ tx Tx }

func (q sqlQuerier) query(ctx context.Context, statement string, args []any, each func(row) error) error {
	rows, err := q.tx.QueryContext(ctx, statement, args...) //nolint:rowserrcheck // eachRow checks
	if err != nil {
		return err
	}
	defer rows.Close()
	return eachRow(rows, each)
}

type rows interface {
	row
	Next() bool
	Err() error
}

func eachRow(rows rows, each func(row) error) error {
	for rows.Next() {
		if err := each(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

// queryValue returns the one value that a statement selects, or the zero value if it selects none.
func queryValue[T any](ctx context.Context, db querier, statement string, args ...any) (T, error) {
	var value T
	err := db.query(ctx, statement, args, func(r row) error { return r.Scan(&value) })
	return value, err
}

const (
	uniqueViolation      = "23505"
	serializationFailure = "40001"
	deadlockDetected     = "40P01"
)

// asConflict turns the errors with which the server undoes a statement that lost a race into
// ErrConflict. It is not for a host's transaction, which they end.
func asConflict(err error) error {
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		switch refusal.Code {
		case uniqueViolation, serializationFailure, deadlockDetected:
			return fmt.Errorf("%w: %w", store.ErrConflict, refusal)
		}
	}
	return err
}
