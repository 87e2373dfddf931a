apiVersion: coordination.k8s.io/v1
kind: Lease
metadata:
  annotations:
    gradstable.github.io/moves: '{"spent":[1798145437,1798145453],"flight":{"namespace":"e2e-m4rls","owner":{"apiVersion":"apps/v1","kind":"StatefulSet","name":"db","uid":"40986643-721c-4024-a5df-a7d7e68bf3e5","controller":true,"blockOwnerDeletion":true},"generation":1,"pod":"db-0","uid":"2645688e-8e0c-4fe4-983f-e1679ef75dc7","from":"e2e-9spcj-000","to":"e2e-9spcj-001","deadline":"2026-12-24T20:51:08.948166709Z","newest":"2026-12-24T20:50:53Z","newborn":["2645688e-8e0c-4fe4-983f-e1679ef75dc7","2196933f-41cc-4d20-a870-879f2c04bb76"]},"barred":[{"namespace":"e2e-m4rls","owner":{"apiVersion":"v1","kind":"ConfigMap","name":"idle","uid":"cb02f122-26c9-4674-8341-dd9f3d25bbec","controller":true},"generation":0}]}'
  creationTimestamp: "2026-12-24T20:50:37Z"
  name: gradstable-moves
  namespace: gradstable-system
  resourceVersion: "357"
  uid: 45b0a2cb-ab3a-4fa6-ac32-383990a6ed11
spec: {}
