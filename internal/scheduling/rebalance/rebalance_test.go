package rebalance

import (
	"net/http"
	"strings"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
	apivalidation "k8s.io/apimachinery/pkg/api/validation"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"github.com/gradstable/gradstable/internal/scheduling/workload"
)

func TestAMoveEndsWhenItsReplacementIsAvailableAndThenTheWorkloadRests(t *testing.T) {
	w := newWorld(t, "interval: 30s")
	web := w.deploy("web", 4, "2")
	web.Spec.MinReadySeconds = 6
	w.pass(time.Second)
	w.want(1, 1, 1)

	w.run(web, "cold", true)
	w.pass(6 * time.Second)
	w.want(1, 1, 0)
	w.pass(time.Second)
	w.want(1, 0, 0)
	w.pass(29 * time.Second)
	w.want(1, 0, 0)
	w.pass(2 * time.Second)
	w.want(2, 1, 1)
}

func TestErrorsOfTheEvictionAPIBackOffAndCostNoBudget(t *testing.T) {
	w := newWorld(t, "interval: 10s, maxMovesPerHour: 2")
	w.deploy("web", 4, "2")
	w.evictionStatus = http.StatusInternalServerError
	w.pass(10 * time.Minute)
	if asked := len(w.evictions); asked < 3 || asked > 6 || w.budget(w.time.Now()) != 2 {
		t.Fatalf("%d evictions were asked for, and the budget is %d", asked, w.budget(w.time.Now()))
	}
	w.evictionStatus, w.evictions = http.StatusCreated, nil
	w.pass(4 * time.Minute)
	w.want(1, 1, 1)
}

func TestATradeWhoseSecondEvictionIsRefusedIsNotMadeAgain(t *testing.T) {
	w := newWorld(t, "interval: 10s, moveOnlyReplicas: true")
	sets := map[string]*appsv1.ReplicaSet{}
	for _, pod := range [][3]string{{"large", "3", "hot"}, {"small", "1500m", "cold"}, {"bare", "5", "hot"}, {"other-bare", "4500m", "cold"}} {
		set := w.deploy(pod[0], 0, pod[1])
		*set.Spec.Replicas = 1
		sets[set.Name] = set
		if name := w.run(set, pod[2], true); strings.HasSuffix(pod[0], "bare") {
			w.own(name, nil)
		}
	}
	w.pass(2 * time.Second)
	w.want(1, 2, 2)

	// The first pod goes wherever it is sent, and the second is always refused.
	first := w.record.Moves[0].Owner.Name
	evicted := 0
	for range 1000 {
		w.evictionStatus = http.StatusTooManyRequests
		if len(w.record.Moves) == 0 {
			w.evictionStatus = http.StatusCreated
		} else if m := w.record.Moves[0]; m.Owner.Name == first && len(w.podsOf(m.Controller)) == 0 {
			w.run(sets[first], m.To, true)
			evicted++
		}
		w.pass(time.Second)
	}
	if evicted != 2 {
		t.Errorf("%s was evicted %d times; want once for the trade, and once to go back", first, evicted)
	}
}

func TestAnOverdueReplacementStopsAllMovesAndHoldsNoRoom(t *testing.T) {
	w := newWorld(t, "readyTimeout: 1m, maxConcurrentMoves: 2")
	w.deploy("web", 2, "2")
	w.pass(62 * time.Second)
	w.deploy("api", 2, "3")
	w.pass(5 * time.Minute)
	if w.want(1, 1, 0); w.report.pausedFor != notReady {
		t.Errorf("paused for %q", w.report.pausedFor)
	}
}

func TestMovesGoSideBySideButOneForAWorkload(t *testing.T) {
	w := newWorld(t, "maxConcurrentMoves: 4")
	w.deploy("web", 6, "1")
	w.deploy("api", 4, "1")
	w.pass(time.Minute)
	if w.want(2, 2, 2); w.record.Moves[0].Workload == w.record.Moves[1].Workload {
		t.Errorf("both moves are of %s", w.record.Moves[0].Workload)
	}
	w.failOver()
	w.want(2, 2, 2)
}

func TestAPauseAndAWindowKeepMovesFromStarting(t *testing.T) {
	w := newWorld(t, `timeZone: Europe/Berlin, windows: [{schedule: "2 14 * * *", duration: 1h}]`)
	w.deploy("web", 4, "2")
	w.pass(119 * time.Second)
	w.want(0, 0, 0)
	w.pause("true")
	w.pass(time.Minute)
	w.want(0, 0, 0)
	w.pause("false")
	w.pass(time.Second)
	w.want(1, 1, 1)
}

// surging has an only replica that its ReplicaSet has let go.
func surging(t *testing.T) (w *world, set *appsv1.ReplicaSet, pod string) {
	w = newWorld(t, "surge: true, readyTimeout: 1m")
	set = w.deploy("web", 1, "4")
	w.deploy("ballast", 1, "5").Spec.Template.Spec.NodeName = "hot"
	w.pass(time.Second)
	w.want(0, 1, 1)
	pod = w.record.Moves[0].Pod
	if labels := w.get(pod).Labels; labels[hashLabel] != "" || labels[surgeHashLabel] != "abc" {
		t.Fatalf("the pod has the labels %v", labels)
	}
	w.own(pod, nil)
	return w, set, pod
}

func TestASurgeEvictsOnlyOnceTheReplacementIsAvailable(t *testing.T) {
	w, web, _ := surging(t)
	w.failOver()
	w.pass(20 * time.Second)
	w.want(0, 1, 1)
	starting := w.run(web, "cold", false)
	w.pass(20 * time.Second)
	w.want(0, 1, 0)
	w.delete(starting)
	w.run(web, "cold", true)
	w.pass(3 * time.Second)
	w.want(1, 0, 0)
}

func TestASurgeIsUndone(t *testing.T) {
	for name, tc := range map[string]struct {
		cause  func(*world, *appsv1.ReplicaSet)
		barred int
	}{
		"after the timeout": {func(w *world, _ *appsv1.ReplicaSet) { w.pass(time.Minute) }, 1},
		"by a pause":        {func(w *world, _ *appsv1.ReplicaSet) { w.pause("true") }, 0},
		"by a quota": {func(_ *world, set *appsv1.ReplicaSet) {
			set.Status.Conditions = []appsv1.ReplicaSetCondition{{Type: appsv1.ReplicaSetReplicaFailure, Reason: "FailedCreate", Message: "exceeded quota"}}
		}, 1},
	} {
		t.Run(name, func(t *testing.T) {
			w, web, name := surging(t)
			tc.cause(w, web)
			w.pass(2 * time.Second)
			if pod := w.get(name); pod.Labels[hashLabel] != "abc" || pod.Labels[surgeHashLabel] != "" || len(pod.OwnerReferences) > 0 {
				t.Fatalf("the pod has the labels %v and the owners %v", pod.Labels, pod.OwnerReferences)
			}
			w.own(name, web)
			w.pass(2 * time.Second)
			if w.want(0, 0, 0); len(w.record.Barred) != tc.barred || len(w.record.Spent) > 0 {
				t.Errorf("the record is %+v", w.record)
			}
		})
	}
}

func TestASurgeKeepsServingThroughARolloutThatIsNotAvailable(t *testing.T) {
	w, web, name := surging(t)
	next := web.DeepCopy()
	next.Name, next.UID, next.Spec.Template.Labels[hashLabel] = "web-def", "web-def", "def"
	web.Spec.Replicas = new(int32(0))
	w.set(next)
	w.pass(3 * time.Minute)
	if w.want(0, 1, 0); w.get(name).Labels[hashLabel] != "" {
		t.Fatal("the pod is back with a ReplicaSet that would delete it")
	}
	w.run(next, "cold", true)
	w.pass(time.Second)
	if len(w.evictions) == 0 && w.get(name).Labels[hashLabel] == "" {
		t.Error("the pod is still in mid-move")
	}
}

func TestAPodInMidSurgeIsReturnedIfTheRecordIsLost(t *testing.T) {
	w, _, name := surging(t)
	w.must(w.api.CoordinationV1().Leases("system").Delete(w.ctx, "leader"+RecordSuffix, metav1.DeleteOptions{}))
	w.failOver()
	w.pass(time.Second)
	if labels := w.get(name).Labels; labels[hashLabel] != "abc" {
		t.Errorf("the pod has the labels %v", labels)
	}
}

func TestOnlyAStatefulSetsPodOfTheSameNameIsItsReplacement(t *testing.T) {
	m := Move{Controller: Controller{Owner: ownedBy("StatefulSet", "db")[0]}, Pod: "db-1", UID: "old"}
	for name, want := range map[string]bool{"db-1": true, "db-4": false} {
		pod := &v1.Pod{ObjectMeta: metav1.ObjectMeta{Name: name, UID: "new", CreationTimestamp: metav1.Now(), OwnerReferences: ownedBy("StatefulSet", "db")}}
		if m.isReplacement(pod) != want {
			t.Errorf("%s is the replacement: %t", name, !want)
		}
	}
}

func TestTheLargestRecordFitsAnAnnotation(t *testing.T) {
	name, short, uid := strings.Repeat("n", 253), strings.Repeat("n", 63), types.UID(strings.Repeat("u", 36))
	owner := metav1.OwnerReference{APIVersion: name + "/v1", Kind: short, Name: name, UID: uid, Controller: new(true), BlockOwnerDeletion: new(true)}
	m := Move{
		Controller: Controller{short, owner, 1 << 60}, Workload: workload.Key{Namespace: short, Kind: short, Name: name},
		Pod: name, UID: uid, From: name, To: name, Chain: uid, Began: time.Now(), Deadline: time.Now(),
		Surge: &Surge{Hash: short, Deployment: owner, Undo: strings.Repeat("w", 50+longestCause)},
	}
	var siblings []*v1.Pod
	for range 5000 {
		siblings = append(siblings, &v1.Pod{ObjectMeta: metav1.ObjectMeta{UID: uid}})
	}
	var record Record
	m.noteSiblings(siblings)
	record.Moves = append(record.Moves, m)
	m.Newest, m.Newborn = time.Time{}, nil
	m.noteSiblings(siblings[:mostNewborn])
	for len(record.Moves) < mostMoves {
		record.Moves = append(record.Moves, m)
	}
	for range 10_000 {
		record.Barred = append(record.Barred, m.Controller)
	}
	for range 3600 {
		record.Spent.Add(time.Now())
	}
	if text, err := record.text(); err != nil || len(text) > apivalidation.TotalAnnotationSizeLimitB-len(recordAnnotation) {
		t.Errorf("the record takes %d bytes (%v)", len(text), err)
	}
}
