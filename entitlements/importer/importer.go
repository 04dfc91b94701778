// Package importer brings accounts into a Service from a CSV file, or from RevenueCat's transaction export.
// docs/moving-in.md has the formats.
package importer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/tollgate/tollgate/entitlements"
)

// Options says how [Run] goes about it.
type Options struct {
	// DryRun asks the platforms and checks every account, but writes nothing. The store may be read-only.
	DryRun bool
	// Rate is the most purchases a second that each platform is asked about. By default it is 20 for
	// Apple, 10 for Google Play and 5 for any other, which leaves room for the servers' own calls.
	Rate int
	// Problem is told of each row that is refused or left out. Progress is told the counts so far after
	// each account. Either may be nil. They are called by the goroutine that called Run.
	Problem  func(Problem)
	Progress func(Report)
}

// Problem is a row that was not imported. Its Cause is printable text.
type Problem struct {
	Line      int    `json:"line"`
	AccountID string `json:"account_id"`
	Cause     string `json:"cause"`
	// LeftOut means that only this row was left out, and not its account.
	LeftOut bool `json:"left_out,omitempty"`
}

// Report counts what a run has done, or what a dry run would do.
type Report struct {
	// Rows is how many the file has, and RowsDone how many have been dealt with.
	Rows     int `json:"rows"`
	RowsDone int `json:"rows_done"`
	// Each account was Imported, Repeated if that had happened before, or Refused.
	Imported int `json:"imported"`
	Repeated int `json:"repeated"`
	Refused  int `json:"refused"`
	// BalancesAdded counts the accounts that got their credits and counts, and BalancesSkipped those that
	// had had some by import, and got no more.
	BalancesAdded   int `json:"balances_added"`
	BalancesSkipped int `json:"balances_skipped"`
	// Purchases counts those that found their owner.
	Purchases int `json:"purchases"`
	// LeftOut counts RevenueCat's rows that give access which cannot be imported. PassedOver counts those
	// that are tests, or that have ended and no platform can confirm.
	LeftOut    int `json:"left_out"`
	PassedOver int `json:"passed_over"`
}

// FileError is a fault that keeps a whole file from being read. Line is 0 if it has no place.
type FileError struct {
	Line int
	Err  error
}

func (e *FileError) Error() string {
	if e.Line == 0 {
		return e.Err.Error()
	}
	return fmt.Sprintf("line %d: %v", e.Line, e.Err)
}

// Unwrap returns Err.
func (e *FileError) Unwrap() error { return e.Err }

// Run imports a file's accounts, each whole or not at all. A bad row is no error: its account is refused,
// and the run goes on. The file is first read through once, so a [*FileError] comes before any write;
// one that cannot seek is copied to a temporary file for that. After any error, as after ctx ends,
// the report says how far the run came, and it is safe to run the same file again.
func Run(ctx context.Context, svc *entitlements.Service, file io.Reader, options Options) (Report, error) {
	if options.Rate < 0 {
		return Report{}, fmt.Errorf("%w: the rate cannot be negative", entitlements.ErrInvalidRequest)
	}
	source, release, err := rereadable(file)
	if err != nil {
		return Report{}, err
	}
	defer release()
	rows := rowsOf(source, svc.Catalog(), svc.Now())
	gatherer, err := survey(ctx, rows, svc.Catalog().Policy().AccountIDIsToken)
	if err != nil {
		return Report{}, err
	}
	run := newRun(svc, options)
	run.report.Rows = gatherer.rows
	err = run.importAll(ctx, gatherer.accounts(rows))
	return run.report, err
}

// refusalOf turns the Service's error into a problem on the row that caused it.
func refusalOf(a *account, err error) Problem {
	line := a.line
	if refusal, refused := errors.AsType[*entitlements.AccountImportError](err); refused {
		line, err = a.purchaseLines[refusal.Purchase], refusal.Err
	} else if errors.Is(err, entitlements.ErrTokenInUse) {
		line = cmp.Or(a.tokenLine, line)
	}
	return Problem{Line: line, AccountID: a.id, Cause: printable(err.Error())}
}

func pauseFor(platform string, rate int) time.Duration {
	standard := map[string]int{"apple": 20, "google": 10}
	return time.Second / time.Duration(cmp.Or(rate, standard[platform], 5))
}
