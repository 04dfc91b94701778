package importer

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"sync"
	"time"

	"github.com/tollgate/tollgate/entitlements"
	"github.com/tollgate/tollgate/internal/outbound"
)

const (
	// workers is enough for SQLite to put many accounts in one commit.
	workers = 256
	// readAhead is how many accounts may wait for an earlier one, so that results come in the file's order.
	readAhead = 2048
	// maxOutages is how many accounts in a row may fail for an outage before the run stops.
	maxOutages = 25
)

type run struct {
	svc      *entitlements.Service
	options  Options
	retry    outbound.Retry
	limiters map[string]*outbound.Limiter
	report   Report
	outages  int
}

// job is an account on its way in. Its outcome is set once done is closed.
type job struct {
	*account
	result entitlements.AccountImportResult
	err    error
	done   chan struct{}
}

func newRun(svc *entitlements.Service, options Options) *run {
	r := &run{svc: svc, options: options, limiters: map[string]*outbound.Limiter{}}
	r.retry = outbound.Retry{Attempts: 4, Backoff: time.Second, Jitter: 0.5}
	for _, platform := range svc.Platforms() {
		r.limiters[platform] = outbound.NewLimiter(pauseFor(platform, options.Rate), 1)
	}
	return r
}

func (r *run) importAll(ctx context.Context, accounts iter.Seq2[*account, error]) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	waiting, inOrder := make(chan *job, workers), make(chan *job, readAhead)
	var running sync.WaitGroup
	for range workers {
		running.Go(func() {
			for j := range waiting {
				r.work(ctx, j)
			}
		})
	}
	running.Go(func() {
		defer close(waiting)
		defer close(inOrder)
		for a, err := range accounts {
			if err != nil || ctx.Err() != nil {
				stop(err)
				return
			}
			j := &job{account: a, done: make(chan struct{})}
			waiting <- j
			inOrder <- j
		}
	})
	for j := range inOrder {
		<-j.done
		if j.err != nil && ctx.Err() != nil {
			continue // it was cut short, and not refused
		}
		r.count(j)
		if r.outages >= maxOutages {
			stop(fmt.Errorf("stopped after %d accounts in a row had failed: %w", maxOutages, j.err))
		}
	}
	running.Wait()
	return context.Cause(ctx)
}

func (r *run) work(ctx context.Context, j *job) {
	defer close(j.done)
	j.err = ctx.Err()
	if j.refused || j.err != nil {
		return
	}
	options := entitlements.AccountImportOptions{DryRun: r.options.DryRun, Pace: r.pace}
	j.err = r.retry.Do(ctx, func() (retryable bool, err error) {
		j.result, err = r.svc.ImportAccount(ctx, j.id, j.AccountImport, options)
		return errors.Is(err, entitlements.ErrUnavailable), err
	})
	j.result.Status = entitlements.Status{} // it would only fill the queue
}

func (r *run) pace(ctx context.Context, platform string) error {
	if limiter := r.limiters[platform]; limiter != nil {
		return limiter.Wait(ctx)
	}
	return nil
}

func (r *run) count(j *job) {
	if j.err != nil {
		j.refused, j.problems = true, append(j.problems, refusalOf(j.account, j.err))
	}
	if errors.Is(j.err, entitlements.ErrUnavailable) {
		r.outages++
	} else if j.result.Purchases > 0 {
		r.outages = 0 // only a purchase shows that a platform answers
	}
	switch {
	case j.refused:
		r.report.Refused++
	case j.result.Repeated:
		r.report.Repeated++
	default:
		r.report.Imported++
	}
	if j.result.BalancesSkipped {
		r.report.BalancesSkipped++
	} else if !j.refused && len(j.Credits)+len(j.Used) > 0 {
		r.report.BalancesAdded++
	}
	r.report.RowsDone += j.rows
	r.report.Purchases += j.result.Purchases
	r.report.PassedOver += j.result.Unknown + j.passedOver
	for _, problem := range j.problems {
		if problem.LeftOut {
			r.report.LeftOut++
		}
		if r.options.Problem != nil {
			r.options.Problem(problem)
		}
	}
	if r.options.Progress != nil {
		r.options.Progress(r.report)
	}
}
